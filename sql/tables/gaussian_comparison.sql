-- How each version of the Gaussian model prices and hedges options, over the window of an estimate.
-- key: date, curve, version, name
CREATE TABLE gaussian_comparison (
    date DATE,  -- day of the estimate
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    name VARCHAR,  -- statistic
    value DOUBLE,  -- errors are fractions; the intercept is in index points
    std_error DOUBLE,  -- null where there is none
    status VARCHAR  -- ok
);

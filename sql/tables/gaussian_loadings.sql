-- How each factor of the Gaussian model moves the yields.
-- key: date, curve, version, days
CREATE TABLE gaussian_loadings (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    days INTEGER,  -- maturity in business days
    level DOUBLE,  -- change in the yield for a unit of the level factor
    slope DOUBLE,  -- change in the yield for a unit of the slope factor
    curvature DOUBLE,  -- change in the yield for a unit of the curvature factor
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

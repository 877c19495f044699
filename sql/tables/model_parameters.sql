-- Estimated parameters and statistics of every model.
-- key: date, subject, model, name
CREATE TABLE model_parameters (
    date DATE,  -- day of the estimate
    subject VARCHAR,  -- curve or series id
    model VARCHAR,  -- model name
    name VARCHAR,  -- parameter or statistic
    value DOUBLE,  -- in decimal units
    std_error DOUBLE,  -- null where there is none
    status VARCHAR  -- ok, or what to beware of
);

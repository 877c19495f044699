-- The Gaussian model's three factors on each day, under the estimate in force.
-- key: date, curve, version
CREATE TABLE gaussian_states (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    level DOUBLE,  -- the slowest factor, X3; add phi0 for the paper's level
    slope DOUBLE,  -- the middle factor, X2
    curvature DOUBLE,  -- the fastest factor, X1
    short_rate DOUBLE,  -- phi0 plus the three factors, continuously compounded
    estimated_on DATE,  -- date of the estimate in model_parameters
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

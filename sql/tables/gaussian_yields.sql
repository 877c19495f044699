-- Fixed-maturity DI yields against the Gaussian model's, continuously compounded.
-- key: date, curve, version, days
CREATE TABLE gaussian_yields (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    days INTEGER,  -- maturity in business days
    observed DOUBLE,  -- on a cubic spline through the CDI and the futures; null past the last contract
    fitted DOUBLE,  -- the model's
    error_bp DOUBLE,  -- observed less fitted
    is_exact BOOLEAN,  -- the state is solved from it, so it has no error
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

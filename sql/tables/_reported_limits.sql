-- The limits of each report in _reported_risk.
-- key: date, portfolio, measure, reported_at
CREATE TABLE _reported_limits (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    measure VARCHAR,  -- as in limit_checks
    reported_at TIMESTAMP,  -- UTC
    value DOUBLE,  -- the day's figure
    limit_value DOUBLE,  -- the most allowed
    state VARCHAR  -- within, warning, breach or unknown
);

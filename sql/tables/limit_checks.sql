-- Each limit in the settings against the day's figure.
-- key: date, portfolio, measure
CREATE TABLE limit_checks (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    measure VARCHAR,  -- var or es (official), dv01 (its absolute value), stress_loss (the worst) or a regulatory one; then any key rate, risk class or tag
    value DOUBLE,  -- the day's figure; null when there is none
    limit_value DOUBLE,  -- the most allowed
    usage DOUBLE,  -- value over limit
    state VARCHAR,  -- within, warning, breach, or unknown when the figure is missing or its status puts it in doubt
    status VARCHAR,  -- that of the figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- Value at risk and expected shortfall of each portfolio with all its children. Parents have rows of their own.
-- key: date, portfolio, method, confidence, horizon_days
CREATE TABLE risk (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    method VARCHAR,  -- fhs, historical, direct_ewma, indirect_ewma, indirect_garch, direct_garch or monte_carlo
    confidence DOUBLE,  -- such as 0.99
    horizon_days INTEGER,  -- business days
    var DOUBLE,  -- value at risk, positive for a loss; null when the status says why
    es DOUBLE,  -- expected shortfall, positive for a loss
    currency VARCHAR,  -- of all amounts
    official BOOLEAN,  -- true on one row a portfolio and date: the official method and confidence at one day
    status VARCHAR,  -- ok, a caution such as incomplete or repaired, or why there is no figure, such as too_little_history
    provisional BOOLEAN  -- rests on a price that is not a close
);

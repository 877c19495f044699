-- The windows of horizon_backtests.
-- key: date, portfolio, method, confidence, horizon_days
CREATE TABLE _horizon_windows (
    date DATE,  -- last day of the window
    portfolio VARCHAR,  -- path such as treasury/ladder
    method VARCHAR,  -- VaR method
    confidence DOUBLE,  -- such as 0.99
    horizon_days INTEGER,  -- business days in the window
    start_date DATE,  -- evening of the forecast
    var DOUBLE,  -- forecast on that evening
    pnl DOUBLE,  -- of that evening's positions
    status VARCHAR,  -- ok, missing or incomplete
    provisional BOOLEAN  -- rests on a price that is not a close
);

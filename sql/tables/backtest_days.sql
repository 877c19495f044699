-- Each day's P&L beside the one-day VaR forecast the business day before, from the first forecast on.
-- key: date, portfolio, method, confidence, pnl_kind
CREATE TABLE backtest_days (
    date DATE,  -- day of the P&L
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    method VARCHAR,  -- VaR method
    confidence DOUBLE,  -- such as 0.99
    pnl_kind VARCHAR,  -- hypothetical, or actual from the first day for which it was supplied
    var DOUBLE,  -- forecast the business day before, positive for a loss
    es DOUBLE,  -- likewise
    pnl DOUBLE,  -- negative for a loss
    exception BOOLEAN,  -- the loss was greater than the VaR; null on a missing day
    official BOOLEAN,  -- the official method and confidence
    status VARCHAR,  -- ok, missing (no VaR or no P&L), or incomplete (one of them lacks a position)
    provisional BOOLEAN  -- rests on a price that is not a close
);

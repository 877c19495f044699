-- Each reported day's P&L beside the VaR reported the day before. Rows are only ever added, and the last holds.
-- key: date, portfolio, pnl_kind, reported_at
CREATE TABLE _reported_pnl (
    date DATE,  -- day of the P&L
    portfolio VARCHAR,  -- path such as treasury/ladder
    pnl_kind VARCHAR,  -- hypothetical or actual
    reported_at TIMESTAMP,  -- UTC
    var DOUBLE,  -- positive for a loss
    pnl DOUBLE,  -- negative for a loss
    provisional BOOLEAN  -- rests on a price that is not a close
);

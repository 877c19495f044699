-- What each of the previous day's positions made, once, under its own portfolio. Null where that is not known.
-- key: date, portfolio, id
CREATE TABLE position_pnl (
    date DATE,  -- day of the profit or loss
    portfolio VARCHAR,  -- path such as treasury/ladder
    id VARCHAR,  -- position id
    hypothetical DOUBLE,  -- from the market alone, with time held still
    carry DOUBLE,  -- from the passing of time, with the cash received
    remarking DOUBLE,  -- because a quote or a tenor came or went
    status VARCHAR,  -- ok, or not_valued if it lacks a value on either day
    provisional BOOLEAN  -- as its portfolio's P&L is
);

-- UCITS and SEC rule 18f-4: a fund's backtest over the last 250 days, and how long its limit has been breached.
-- key: date, portfolio, regime
CREATE TABLE fund_tests (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    regime VARCHAR,  -- ucits or sec_18f4
    pnl_kind VARCHAR,  -- hypothetical for ucits, actual for sec_18f4
    pnl DOUBLE,  -- the day's
    tested_var DOUBLE,  -- one_day_var of the day before
    days INTEGER,  -- of the last 250 that have both
    exceptions INTEGER,  -- days on which the loss was greater; null if no day could be tested
    days_in_breach INTEGER,  -- business days in a row, this one included
    escalate BOOLEAN,  -- over 4 exceptions under ucits; over 5 days in breach under sec_18f4
    status VARCHAR  -- ok, or too_little_history before 250 days are tested
);

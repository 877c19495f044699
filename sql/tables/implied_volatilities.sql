-- Each IDI premium, whether it is usable, and the volatility that reprices it.
-- key: date, curve, underlying, expiry, strike, is_call
CREATE TABLE implied_volatilities (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    underlying VARCHAR,  -- series id of the index
    expiry DATE,  -- exercise day
    strike DOUBLE,  -- index points
    is_call BOOLEAN,  -- false for a put
    days INTEGER,  -- business days to expiry
    premium DOUBLE,  -- index points
    volume DOUBLE,  -- contracts traded
    open_interest DOUBLE,  -- contracts open
    index_level DOUBLE,  -- the index on the day
    index_source VARCHAR,  -- published, cdi (accrued from it), parity (implied by the day's premia) or none
    discount DOUBLE,  -- discount factor to expiry, from the DI futures
    implied_vol DOUBLE,  -- Black volatility of the index, decimal a year; null unless the status is ok or last_trade
    normal_vol DOUBLE,  -- the same as a normal volatility of the rate, decimal a year
    most_liquid BOOLEAN,  -- the day's most liquid usable call
    status VARCHAR,  -- ok, last_trade, expired, no_discount, no_index, breaks_parity, minimum_tick, stale or no_volatility
    provisional BOOLEAN  -- the day's last trade, not a closing premium
);

-- At-the-money IDI volatility at fixed maturities, where usable expiries lie on both sides.
-- key: date, curve, days
CREATE TABLE atm_volatilities (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    days INTEGER,  -- maturity in business days
    implied_vol DOUBLE,  -- Black volatility of the index, decimal a year
    normal_vol DOUBLE,  -- the same as a normal volatility of the rate, decimal a year
    call_premium DOUBLE,  -- the at-the-money call, in points of an index of 100,000
    status VARCHAR  -- ok
);

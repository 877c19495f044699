-- The Gaussian model's price of each usable IDI premium, at the day's state.
-- key: date, curve, version, underlying, expiry, strike, is_call
CREATE TABLE gaussian_option_prices (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    underlying VARCHAR,  -- series id of the index
    expiry DATE,  -- exercise day
    strike DOUBLE,  -- index points
    is_call BOOLEAN,  -- false for a put
    premium DOUBLE,  -- the market's, in index points
    model_premium DOUBLE,  -- the model's, with its own discount factor
    relative_error DOUBLE,  -- model less market, over market
    implied_vol DOUBLE,  -- the market's Black volatility of the index, decimal a year
    model_vol DOUBLE,  -- the model's, which is the same at every strike
    most_liquid BOOLEAN,  -- the day's most liquid call
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

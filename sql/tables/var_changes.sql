-- The day's change in official VaR, split by cause.
-- key: date, portfolio
CREATE TABLE var_changes (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- path such as treasury/ladder
    previous_date DATE,  -- evening it is compared with
    change DOUBLE,  -- today's VaR less the previous one: the sum of the next two
    market DOUBLE,  -- from the new day's market and the passing of time, on the previous positions
    positions DOUBLE,  -- from the new positions, on today's market
    status VARCHAR,  -- ok, or the status of a figure that it compares
    provisional BOOLEAN,  -- rests, on either day, on a price that is not a close
    method DOUBLE,  -- the part of market that a dated change of the official method made
    ageing DOUBLE,  -- the part from the positions being a day older, at today's prices
    scenarios DOUBLE,  -- the part from past moves entering or leaving the window
    volatility DOUBLE  -- the part from the market's volatility rising or falling
);

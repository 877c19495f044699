-- Each report of a tree's newest date. Rows are only ever added, and the last report of a date is its record.
-- key: date, portfolio, reported_at
CREATE TABLE _reported_risk (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- path such as treasury/ladder
    reported_at TIMESTAMP,  -- UTC; the same for a whole tree
    method VARCHAR,  -- the official one
    confidence DOUBLE,  -- likewise
    var DOUBLE,  -- one-day value at risk
    es DOUBLE,  -- one-day expected shortfall
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- of the figures
    provisional BOOLEAN,  -- they rest on a price that is not a close
    days INTEGER,  -- behind the traffic light
    reported_days INTEGER,  -- how many of those have a record
    exceptions INTEGER,  -- with missing days, on whichever P&L has more
    zone VARCHAR,  -- green, amber or red
    previous_zone VARCHAR,  -- that of the day before
    multiplier DOUBLE  -- Basel capital multiplier
);

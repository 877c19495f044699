-- The multipliers in the settings, for the view basel_capital.
-- key: date, portfolio
CREATE TABLE _basel_multipliers (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    multipliers DOUBLE[]  -- for up to 4 exceptions, 5 to 9, and more
);

-- Banking book: the largest sum of losses by currency among the six shocks. Gains offset nothing.
-- key: date, portfolio
CREATE TABLE irrbb (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    loss DOUBLE,  -- positive, or zero
    scenario VARCHAR,  -- that gives it
    tier_1 DOUBLE,  -- from the settings
    share DOUBLE,  -- loss over tier_1
    outlier BOOLEAN,  -- the share is over the limit
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, a caution, or no_shock_sizes
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- The daily delta hedge of the fixed-maturity at-the-money call, in points of an index of 100,000.
-- key: date, curve, version
CREATE TABLE gaussian_hedges (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    level DOUBLE,  -- units of the level factor that match the call
    slope DOUBLE,  -- units of the slope factor that match the call
    curvature DOUBLE,  -- units of the curvature factor that match the call
    hedge_change DOUBLE,  -- gain on the units held since the day before; null if that day had no call
    rolled_change DOUBLE,  -- change in the premium of a call struck anew at the money each day
    held_change DOUBLE,  -- change in the premium at the day before's strike
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

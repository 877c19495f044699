-- What the previous day's positions made, and why. Parents have rows of their own.
-- key: date, portfolio
CREATE TABLE daily_pnl (
    date DATE,  -- day of the profit or loss
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    previous_date DATE,  -- day whose positions are held, and whose forecast this tests
    hypothetical DOUBLE,  -- from the market alone, with time held still: the sum of the next six
    level DOUBLE,  -- from the parallel part of the curve's move
    slope DOUBLE,  -- from its tilt
    curvature DOUBLE,  -- from its bend
    spread DOUBLE,  -- from quoted bonds moving against the curve
    volatility DOUBLE,  -- from options' volatility
    rest DOUBLE,  -- from the rest of the curve's move and from other factors
    carry DOUBLE,  -- from the passing of time, with the cash received; not part of hypothetical
    remarking DOUBLE,  -- change in value because a quote or a tenor came or went; not part of hypothetical
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, incomplete, a caution such as stale_positions, or missing_curve
    provisional BOOLEAN  -- rests, on either day, on a price that is not a close
);

-- Value and DV01 of each portfolio with all its children. Parents have rows of their own.
-- key: date, portfolio
CREATE TABLE portfolio_totals (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    positions INTEGER,  -- live positions
    not_valued INTEGER,  -- how many of them the totals lack
    pv DOUBLE,  -- value; null when no position has one
    dv01 DOUBLE,  -- loss when all zero rates rise by one basis point
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, incomplete, a caution such as stale_positions, or missing_curve
    provisional BOOLEAN  -- rests on a price that is not a close
);

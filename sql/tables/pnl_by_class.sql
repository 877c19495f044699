-- The hypothetical P&L of daily_pnl by class of risk. A class that made nothing has no row.
-- key: date, portfolio, risk_class
CREATE TABLE pnl_by_class (
    date DATE,  -- day of the profit or loss
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    parent VARCHAR,  -- the portfolio above it; null at the top
    risk_class VARCHAR,  -- rates, spread, volatility, fx or inflation, each moved on top of those before it
    pnl DOUBLE,  -- one portfolio's rows add up to its hypothetical P&L
    status VARCHAR,  -- as in daily_pnl
    provisional BOOLEAN  -- rests, on either day, on a price that is not a close
);

-- FRTB: each portfolio's backtests and P&L attribution over the last 250 days.
-- key: date, portfolio
CREATE TABLE frtb_desk_tests (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    days INTEGER,  -- business days with a backtest, at most 250
    exceptions_99 INTEGER,  -- with missing days, on whichever P&L has more
    exceptions_975 INTEGER,  -- the same at 97.5%
    backtest VARCHAR,  -- pass, or fail with over 12 or over 30; null before 250 days
    attributed_days INTEGER,  -- days with both kinds of P&L, at most 250
    spearman DOUBLE,  -- rank correlation of hypothetical and theoretical P&L
    kolmogorov_smirnov DOUBLE,  -- largest distance between their distributions
    zone VARCHAR,  -- green, amber or red; null before 250 days
    status VARCHAR  -- ok or too_little_history
);

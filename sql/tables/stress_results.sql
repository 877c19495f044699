-- Profit or loss under instant shocks, by full revaluation. Parents have rows of their own.
-- key: date, portfolio, scenario
CREATE TABLE stress_results (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    scenario VARCHAR,  -- a Basel shock such as parallel_up, historical_1 for the worst past window, or a user's name
    kind VARCHAR,  -- basel, historical or user
    pnl DOUBLE,  -- negative for a loss
    window_start DATE,  -- close from which a past window's move is taken
    window_end DATE,  -- close to which it is taken
    status VARCHAR,  -- its portfolio's, short_factor_history for a past window, or no_shock_sizes for a currency without Basel sizes
    provisional BOOLEAN  -- rests on a price that is not a close
);

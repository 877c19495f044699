-- Basel 2.5: the 99% VaR of the day's positions under the worst past year, beside the official method's.
-- key: date, portfolio
CREATE TABLE stressed_var (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    var DOUBLE,  -- stressed VaR over ten days: one_day_var times the square root of ten, or current_var if that is its floor
    one_day_var DOUBLE,  -- the second worst of the window's 250 daily moves
    scenario_date DATE,  -- of that move
    window_start DATE,  -- date of the window's first move
    window_end DATE,  -- and of its last
    chosen_on DATE,  -- the evening whose positions chose the window
    current_var DOUBLE,  -- the official method's 99% VaR over ten days
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, a caution such as short_factor_history, or why there is no figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

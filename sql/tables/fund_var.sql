-- UCITS and SEC rule 18f-4: a fund's VaR against its net assets, or against its reference portfolio.
-- key: date, portfolio, regime
CREATE TABLE fund_var (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    regime VARCHAR,  -- ucits or sec_18f4
    approach VARCHAR,  -- relative if it has a reference, else absolute
    method VARCHAR,  -- the official one
    confidence DOUBLE,  -- such as 0.99
    horizon_days INTEGER,  -- business days
    window_days INTEGER,  -- past moves
    var DOUBLE,  -- positive for a loss
    one_day_var DOUBLE,  -- at 99%, for the backtest
    nav DOUBLE,  -- net assets
    nav_date DATE,  -- of those
    var_share DOUBLE,  -- var over nav
    reference VARCHAR,  -- portfolio
    reference_share DOUBLE,  -- its VaR over its net assets, or else over its value
    ratio DOUBLE,  -- var_share over reference_share
    limit_value DOUBLE,  -- on var, in money
    usage DOUBLE,  -- var over limit_value
    state VARCHAR,  -- within, warning, breach or unknown
    tracking_error DOUBLE,  -- against the reference, decimal a year
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, a caution, no_net_assets, stale_net_assets, no_reference, too_little_history or short_factor_history
    provisional BOOLEAN  -- rests on a price that is not a close
);

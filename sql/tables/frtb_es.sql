-- FRTB: ten-day ES at 97.5% with liquidity horizons, of the whole portfolio and of each risk class.
-- key: date, portfolio, risk_class
CREATE TABLE frtb_es (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    risk_class VARCHAR,  -- all, interest_rate, credit_spread or fx
    full_current DOUBLE,  -- with all factors, over the last 250 days
    reduced_current DOUBLE,  -- with the reduced set, over the same
    reduced_stress DOUBLE,  -- with the reduced set, over the stress window
    es DOUBLE,  -- calibrated: reduced_stress times the greater of 1 and full_current over reduced_current
    modelled_es DOUBLE,  -- on the row all: half the sum of es over all rows. It lacks default risk and non-modellable factors
    window_start DATE,  -- end of the stress window's first shock
    window_end DATE,  -- and of its last
    chosen_on DATE,  -- the evening whose positions chose the window
    currency VARCHAR,  -- of all amounts
    status VARCHAR,  -- ok, a caution, too_little_history, short_factor_history or reduced_set_too_small
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- The parts of frtb_es. Each of its figures is the root of the sum of weight times es squared; rows of zero are left out.
-- key: date, portfolio, risk_class, basis, horizon_days
CREATE TABLE frtb_es_by_horizon (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    risk_class VARCHAR,  -- as in frtb_es
    basis VARCHAR,  -- full_current, reduced_current or reduced_stress
    horizon_days INTEGER,  -- only factors with at least this liquidity horizon are shocked
    weight DOUBLE,  -- 1, 1, 2, 2 or 6
    es DOUBLE  -- over ten days, at 97.5%
);

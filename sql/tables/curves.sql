-- The curve used for pricing on each trading day, with all that rebuilds it exactly.
-- key: date, curve
CREATE TABLE curves (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    input VARCHAR,  -- what it was built from: bond_prices, futures, zero_rates, par_yields, swap_rates or parameters
    model VARCHAR,  -- svensson, nelson_siegel, flat_forward or linear_zero, as in curve_fits
    last_tenor_years DOUBLE,  -- of the longest quote; null for a publisher's formula, which holds at any tenor
    pillar_years DOUBLE[],  -- tenors between which it is interpolated; beside a formula of curve_fits, those of the short end from bills
    pillar_rates DOUBLE[],  -- continuous zero rates at those tenors
    status VARCHAR,  -- ok, or poor_fit
    provisional BOOLEAN,  -- rests on a price that is not a close
    nominal_curve VARCHAR  -- of a real curve
);

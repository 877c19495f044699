-- The inflation at which linked and nominal bonds would earn the same.
-- key: date, curve, tenor_years
CREATE VIEW breakeven_rates (
    date,  -- trading day
    curve,  -- id of the real curve
    nominal_curve,  -- that it is taken against
    tenor_years,  -- as in zero_rates
    rate,  -- the nominal zero rate less the real one; continuous, decimal a year
    status,  -- ok, or extrapolated if either is
    provisional  -- rests on a price that is not a close
) AS
SELECT linked.date, linked.curve, nominal_curve, linked.tenor_years, nominal.rate - linked.rate,
       least(linked.status, nominal.status), linked.provisional OR nominal.provisional
FROM stored.zero_rates AS linked
JOIN stored.curves AS built ON built.date = linked.date AND built.curve = linked.curve
JOIN stored.zero_rates AS nominal
    ON nominal.date = linked.date AND nominal.curve = nominal_curve AND nominal.tenor_years = linked.tenor_years;

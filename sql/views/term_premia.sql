-- Yields split into expectations and term premium, as estimated on each date. A later month never changes a row.
-- key: date, curve, tenor_months
CREATE VIEW term_premia (
    date,  -- day of the curve
    curve,  -- curve id
    tenor_months,  -- 12, 24, ..., 120
    estimated_through,  -- last business day of the last complete month, where the sample ends
    fitted,  -- the model's zero yield, continuously compounded
    risk_neutral,  -- the part of it that expected short rates explain
    premium,  -- fitted less risk_neutral
    extrapolated,  -- the tenor lies past the day's last quote
    provisional,  -- the day's curve rests on a provisional price
    status,  -- ok; explosive, too_few_factors, missing_month or short_sample beside figures; too_little_history, poor_fit or degenerate without
    premium_low,  -- lower limit of the premium's 95% band
    premium_high  -- its upper limit
) AS
SELECT * EXCLUDE (forward_low, forward_high, _version) FROM stored.term_premia;

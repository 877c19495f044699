-- The five-year rate five years ahead, split into expectations and term premium, as estimated on each date.
-- key: date, curve
CREATE VIEW forward_premia (
    date,  -- day of the curve
    curve,  -- curve id
    estimated_through,  -- last business day of the last complete month, where the sample ends
    fitted,  -- the model's five-year rate five years ahead, continuously compounded
    risk_neutral,  -- the part of it that expected short rates explain
    premium,  -- fitted less risk_neutral
    extrapolated,  -- ten years lies past the day's last quote
    provisional,  -- the day's curve rests on a provisional price
    status,  -- ok; explosive, too_few_factors, missing_month or short_sample beside figures; too_little_history, poor_fit or degenerate without
    premium_low,  -- lower limit of the premium's 95% band
    premium_high  -- its upper limit
) AS
SELECT
    date, curve, ten.estimated_through,
    2 * ten.fitted - five.fitted, 2 * ten.risk_neutral - five.risk_neutral, 2 * ten.premium - five.premium,
    ten.extrapolated, ten.provisional, ten.status, ten.forward_low, ten.forward_high
FROM stored.term_premia AS ten JOIN stored.term_premia AS five USING (date, curve)
WHERE ten.tenor_months = 120 AND five.tenor_months = 60;

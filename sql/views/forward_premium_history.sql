-- The five-year rate five years ahead, split into expectations and term premium, for the whole sample under the newest estimate.
-- key: date, curve
CREATE VIEW forward_premium_history (
    date,  -- day of the curve
    curve,  -- curve id
    estimated_on,  -- newest day of the run that made the estimate
    fitted,  -- the model's five-year rate five years ahead, continuously compounded
    risk_neutral,  -- the part of it that expected short rates explain
    premium,  -- fitted less risk_neutral
    extrapolated,  -- ten years lies past the day's last quote
    provisional,  -- the day's curve rests on a provisional price
    status,  -- ok; explosive, too_few_factors, missing_month or short_sample beside figures; too_little_history, poor_fit or degenerate without
    premium_low,  -- lower limit of the premium's 95% band
    premium_high  -- its upper limit
) AS
WITH newest AS (
    SELECT * FROM stored.term_premium_estimates QUALIFY date = max(date) OVER (PARTITION BY curve)
)
SELECT
    ten.date, ten.curve, newest.date,
    2 * ten.fitted - five.fitted, 2 * ten.risk_neutral - five.risk_neutral, 2 * ten.premium - five.premium,
    ten.extrapolated, ten.provisional, ten.status, ten.forward_low, ten.forward_high
FROM stored._term_premium_history AS ten
JOIN stored._term_premium_history AS five USING (date, curve, written_on)
JOIN newest ON ten.curve = newest.curve
WHERE ten.tenor_months = 120 AND five.tenor_months = 60 AND written_on IN (newest.first_made_on, newest.date);

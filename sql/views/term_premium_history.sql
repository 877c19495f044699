-- The whole sample under each curve's newest estimate. It looks back with hindsight, and changes with each new one.
-- key: date, curve, tenor_months
CREATE VIEW term_premium_history (
    date,  -- day of the curve
    curve,  -- curve id
    tenor_months,  -- 12, 24, ..., 120
    estimated_on,  -- newest day of the run that made the estimate
    fitted,  -- the model's zero yield, continuously compounded
    risk_neutral,  -- the part of it that expected short rates explain
    premium,  -- fitted less risk_neutral
    extrapolated,  -- the tenor lies past the day's last quote
    provisional,  -- the day's curve rests on a provisional price
    status,  -- ok; explosive, too_few_factors, missing_month or short_sample beside figures; too_little_history, poor_fit or degenerate without
    premium_low,  -- lower limit of the premium's 95% band
    premium_high  -- its upper limit
) AS
WITH newest AS (
    SELECT * FROM stored.term_premium_estimates QUALIFY date = max(date) OVER (PARTITION BY curve)
)
SELECT
    h.date, h.curve, tenor_months, newest.date, fitted, risk_neutral, premium, extrapolated, provisional, h.status,
    premium_low, premium_high
FROM stored._term_premium_history AS h JOIN newest ON h.curve = newest.curve
WHERE written_on IN (newest.first_made_on, newest.date);

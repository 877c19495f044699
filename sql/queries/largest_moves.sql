-- Each curve's ten largest one-day moves in the ten-year zero rate, in basis points and in standard deviations
-- of the forecast made the evening before.
WITH forecasts AS (
    SELECT date AS previous_date, curve, sqrt(covariance) AS volatility FROM covariances
    WHERE method = 'direct_ewma' AND tenor_years = 10 AND other_tenor_years = 10
)
SELECT curve, date, 1e4 * move AS move_bp, move / nullif(volatility, 0) AS deviations, status, provisional
FROM zero_moves
LEFT JOIN forecasts USING (previous_date, curve)
WHERE tenor_years = 10 AND business_days = 1 AND move IS NOT NULL
QUALIFY row_number() OVER (PARTITION BY curve ORDER BY abs(move) DESC, date) <= 10
ORDER BY curve, abs(move) DESC

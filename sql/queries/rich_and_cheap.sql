-- Bonds on each curve's latest day, the cheapest first against their own last 60 days. Positive is cheap.
WITH scored AS (
    SELECT
        date, curve, id, error_bp, status, provisional,
        count(*) OVER past AS days, avg(error_bp) OVER past AS usual_bp, stddev_samp(error_bp) OVER past AS deviation_bp
    FROM fit_errors
    WHERE status IN ('ok', 'outlier')
    WINDOW past AS (PARTITION BY curve, id ORDER BY date ROWS BETWEEN 60 PRECEDING AND 1 PRECEDING)
    QUALIFY date = max(date) OVER (PARTITION BY curve)
)
SELECT
    date, curve, id, coupon, maturity, error_bp, usual_bp, (error_bp - usual_bp) / nullif(deviation_bp, 0) AS z_score,
    scored.status, scored.provisional
FROM scored
JOIN bond_quotes USING (date, curve, id)
WHERE days >= 20
ORDER BY curve, z_score DESC

-- The ten-year term premium on each month's last day, in basis points: as estimated then, and as estimated now.
SELECT
    date, curve,
    1e4 * known.premium AS then_bp, 1e4 * hindsight.premium AS now_bp, now_bp - then_bp AS revision_bp,
    known.status AS status_then, hindsight.status AS status_now
FROM term_premia AS known
LEFT JOIN term_premium_history AS hindsight USING (date, curve, tenor_months)
WHERE tenor_months = 120 AND coalesce(known.premium, hindsight.premium) IS NOT NULL
QUALIFY date = max(date) OVER (PARTITION BY curve, date_trunc('month', date))
ORDER BY curve, date

-- How much of each limit was used, month by month, and on how many days it was close, breached or not known.
SELECT
    portfolio, measure, date_trunc('month', date)::DATE AS month, count(*) AS days,
    avg(usage) AS mean_usage, max(usage) AS peak_usage,
    count(*) FILTER (state = 'warning') AS warnings,
    count(*) FILTER (state = 'breach') AS breaches,
    count(*) FILTER (state = 'unknown') AS unknown
FROM limit_checks
GROUP BY ALL
ORDER BY portfolio, measure, month

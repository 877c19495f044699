-- Each portfolio's hypothetical P&L by month and cause, and its carry. Parents include their children.
SELECT
    portfolio, date_trunc('month', date)::DATE AS month, currency,
    sum(hypothetical) AS hypothetical, sum(level) AS level, sum(slope) AS slope, sum(curvature) AS curvature,
    sum(spread) AS spread, sum(volatility) AS volatility, sum(rest) AS rest, sum(carry) AS carry,
    count(*) FILTER (status <> 'ok' OR provisional) AS doubtful_days
FROM daily_pnl
GROUP BY ALL
ORDER BY portfolio, month

-- Which VaR method has done best at 99% over the last 250 days: its rank by quantile loss, and the tests that it fails.
WITH tested AS (
    SELECT
        date, portfolio, method, days, exceptions, status,
        any_value(verdict) FILTER (test = 'traffic_light') AS zone,
        string_agg(test, ', ' ORDER BY test) FILTER (verdict = 'fail') AS fails
    FROM backtests
    WHERE confidence = 0.99 AND span = '250d' AND pnl_kind = 'hypothetical'
        AND date = (SELECT max(date) FROM backtest_days)
    GROUP BY ALL
),
ranked AS (
    SELECT date, portfolio, method, rank, quantile_loss FROM method_ranking
    WHERE confidence = 0.99 AND span = '250d' AND pnl_kind = 'hypothetical'
)
SELECT date, portfolio, method, rank, quantile_loss, days, exceptions, zone, fails, status
FROM tested
LEFT JOIN ranked USING (date, portfolio, method)
ORDER BY portfolio, rank, method

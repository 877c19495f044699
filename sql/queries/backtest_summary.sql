-- Each portfolio and method over its whole history at 99%: exceptions, the p-values of two tests, and its rank.
WITH newest AS (SELECT portfolio, max(date) AS date FROM backtest_days GROUP BY portfolio),
tests AS (
    SELECT
        date, portfolio, method, confidence, pnl_kind, span, days, missing_days, exceptions,
        max(p_value) FILTER (test = 'kupiec') AS kupiec_p,
        max(p_value) FILTER (test = 'independence') AS independence_p
    FROM backtests SEMI JOIN newest USING (portfolio, date)
    WHERE confidence = 0.99 AND pnl_kind = 'hypothetical' AND span = 'all' AND test IN ('kupiec', 'independence')
    GROUP BY ALL
),
ranks AS (SELECT * FROM method_ranking WHERE confidence = 0.99 AND pnl_kind = 'hypothetical' AND span = 'all')
SELECT
    portfolio, method, tests.days, missing_days, exceptions, round(100 * exceptions / nullif(tests.days, 0), 2) AS exceptions_pct,
    round(kupiec_p, 4) AS kupiec_p, round(independence_p, 4) AS independence_p, rank
FROM tests LEFT JOIN ranks USING (date, portfolio, method)
ORDER BY portfolio, rank;

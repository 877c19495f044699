-- Tests of the one-day VaR and ES, as they stood on each day.
-- key: date, portfolio, method, confidence, pnl_kind, span, test
CREATE VIEW backtests (
    date,  -- last day of the span
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    method,  -- VaR method
    confidence,  -- such as 0.99
    pnl_kind,  -- hypothetical or actual
    span,  -- 250d for the last 250 business days, or all since the first forecast
    days,  -- days of the span that have both a VaR and a P&L
    missing_days,  -- business days of the span that lack either
    exceptions,  -- days on which the loss was greater than the VaR
    test,  -- binomial, kupiec, z, ljung_box_4, ljung_box_8, independence, conditional_coverage, time_until_first_failure, time_between_failures, es_z2 or traffic_light
    statistic,  -- for traffic_light the count that holds: exceptions and missing days, on whichever P&L has more
    p_value,  -- null where the test cannot be made
    verdict,  -- pass, fail (p-value under 5%) or not_testable; for traffic_light green, amber or red
    multiplier,  -- Basel capital multiplier: only for traffic_light, on 250 days at 99%
    official,  -- the official method and confidence
    status,  -- ok, or missing_days if the span has any
    provisional  -- the last day rests on a price that is not a close
) AS
WITH tests AS (
    SELECT *, 'binomial' AS test, binomial AS statistic, binomial_p AS p_value FROM stored.backtests
    UNION ALL SELECT *, 'kupiec', kupiec, kupiec_p FROM stored.backtests
    UNION ALL SELECT *, 'z', z, z_p FROM stored.backtests
    UNION ALL SELECT *, 'ljung_box_4', ljung_box_4, ljung_box_4_p FROM stored.backtests
    UNION ALL SELECT *, 'ljung_box_8', ljung_box_8, ljung_box_8_p FROM stored.backtests
    UNION ALL SELECT *, 'independence', independence, independence_p FROM stored.backtests
    UNION ALL SELECT *, 'conditional_coverage', conditional_coverage, conditional_coverage_p FROM stored.backtests
    UNION ALL SELECT *, 'time_until_first_failure', time_until_first_failure, time_until_first_failure_p FROM stored.backtests
    UNION ALL SELECT *, 'time_between_failures', time_between_failures, time_between_failures_p FROM stored.backtests
    UNION ALL SELECT *, 'es_z2', es_z2, es_z2_p FROM stored.backtests
    UNION ALL SELECT *, 'traffic_light', traffic_light, traffic_light_p FROM stored.backtests
)
SELECT
    date, portfolio, method, confidence, pnl_kind, span, days, missing_days, exceptions, test, statistic, p_value,
    CASE
        WHEN test = 'traffic_light' THEN zone
        WHEN p_value IS NULL THEN 'not_testable'
        WHEN p_value < 0.05 THEN 'fail'
        ELSE 'pass'
    END,
    CASE WHEN test = 'traffic_light' THEN multiplier END,
    official, status, provisional
FROM tests;

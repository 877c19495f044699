-- Each limit as it was reported. No setting, correction or upgrade changes it.
-- key: date, portfolio, measure
CREATE VIEW reported_limits (
    date,  -- valuation date
    portfolio,  -- path such as treasury/ladder
    measure,  -- as in limit_checks
    value,  -- the day's figure
    limit_value,  -- the most allowed
    state,  -- within, warning, breach or unknown
    reported_at  -- UTC
) AS
SELECT date, portfolio, measure, value, limit_value, state, reported_at
FROM stored._reported_limits AS l
SEMI JOIN (
    SELECT date, split_part(portfolio, '/', 1) AS top, max(reported_at) AS last FROM stored._reported_risk GROUP BY ALL
) AS r ON r.date = l.date AND r.top = split_part(l.portfolio, '/', 1) AND r.last = l.reported_at;

-- Each night's official figures as they were reported: at sign-off, or else as they last stood while that date was the
-- newest. No setting, correction or upgrade changes them. A backfilled date has no row.
-- key: date, portfolio
CREATE VIEW reported_risk (
    date,  -- evening of the forecast
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    method,  -- the official one
    confidence,  -- likewise
    var,  -- one-day value at risk, positive for a loss
    es,  -- one-day expected shortfall
    currency,  -- of all amounts
    status,  -- of the figures, as in risk
    provisional,  -- they rest on a price that is not a close
    var_limit,  -- the limit on VaR
    limit_state,  -- the gravest of all its limits: breach, unknown, warning or within
    pnl,  -- the day's hypothetical P&L
    exception,  -- the day's loss, hypothetical or actual, passed the VaR reported the day before; see reported_pnl
    set_aside,  -- a person took the day out of the traffic light
    reported_at,  -- UTC
    signed_by,  -- the first to sign
    signed_at,  -- UTC
    note  -- what they said
) AS
SELECT
    r.date, r.portfolio, method, confidence, var, es, currency, status, provisional, var_limit, limit_state, pnl,
    exception, coalesce(set_aside, false), reported_at, signed_by, signed_at, note
FROM (
    FROM stored._reported_risk
    QUALIFY reported_at = max(reported_at) OVER (PARTITION BY date, split_part(portfolio, '/', 1))
) AS r
LEFT JOIN (
    SELECT date, portfolio, max(limit_value) FILTER (measure = 'var') AS var_limit,
           arg_max(state, list_position(['within', 'warning', 'unknown', 'breach'], state)) AS limit_state
    FROM reported_limits GROUP BY ALL
) USING (date, portfolio)
LEFT JOIN (
    SELECT date, portfolio, max(pnl) FILTER (pnl_kind = 'hypothetical') AS pnl, bool_or(exception) AS exception,
           bool_or(set_aside_by IS NOT NULL) AS set_aside
    FROM reported_pnl GROUP BY ALL
) USING (date, portfolio)
LEFT JOIN (
    FROM stored.sign_offs QUALIFY signed_at = min(signed_at) OVER (PARTITION BY date, portfolio)
) AS s ON s.date = r.date AND s.portfolio = split_part(r.portfolio, '/', 1);

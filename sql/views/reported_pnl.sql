-- Each reported day's P&L beside the VaR that was reported the day before. A close that replaces a provisional price
-- completes it, and so does the first actual P&L to arrive. Nothing else changes it.
-- key: date, portfolio, pnl_kind
CREATE VIEW reported_pnl (
    date,  -- day of the P&L
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    pnl_kind,  -- hypothetical or actual
    var,  -- as reported the business day before; as it stood on this night if that day was backfilled
    pnl,  -- negative for a loss
    exception,  -- the loss was greater than the VaR, at the close; null on a missing day
    unconfirmed,  -- the loss was greater, but on provisional prices
    provisional,  -- rests on a price that is not a close
    set_aside_by,  -- who took the day out of the traffic light
    set_aside_for,  -- their reason
    reported_at  -- UTC
) AS
SELECT
    date, portfolio, pnl_kind, var, pnl, (pnl < -var) AND (NOT provisional OR pnl + var IS NULL),
    coalesce(pnl < -var AND provisional, false), provisional, decided_by, reason, reported_at
FROM (
    FROM stored._reported_pnl QUALIFY reported_at = max(reported_at) OVER (PARTITION BY date, portfolio, pnl_kind)
)
LEFT JOIN (
    FROM stored.exception_decisions
    QUALIFY decided_at = max(decided_at) OVER (PARTITION BY date, portfolio) AND set_aside
) USING (date, portfolio);

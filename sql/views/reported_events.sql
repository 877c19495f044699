-- The breaches, exceptions and changes of zone in the record. Their alerts stand whatever is computed later.
-- key: date, portfolio, kind, key
CREATE VIEW reported_events (
    date,  -- day it is about
    portfolio,  -- path such as treasury/ladder
    kind,  -- limit_breach, var_exception (unconfirmed ones too) or zone_change
    key  -- the limit's measure, or the kind of P&L; empty for a zone
) AS
SELECT date, portfolio, 'limit_breach', measure FROM reported_limits WHERE state = 'breach'
UNION ALL SELECT date, portfolio, 'var_exception', pnl_kind FROM reported_pnl WHERE exception OR unconfirmed
UNION ALL SELECT date, portfolio, 'zone_change', '' FROM reported_traffic_lights WHERE zone <> previous_zone;

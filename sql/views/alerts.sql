-- Every alert ever raised, in its latest wording.
-- key: id
CREATE VIEW alerts (
    id,  -- stable for one kind, subject, date and cause
    date,  -- day it is about
    kind,  -- what happened
    severity,  -- info, warning or critical
    subject,  -- portfolio, curve, series or file
    message,  -- what happened, how large, why, and where to look
    state,  -- open, acknowledged, superseded (by a restatement) or cleared (its cause ended)
    raised_at,  -- when it was first raised, UTC
    acknowledged_at,  -- UTC
    acknowledged_by,  -- who explained it
    note,  -- the explanation
    backfilled,  -- it is about history that was computed afterwards, and so is left out of the morning's list
    restated  -- it came of computing a past date again; the alert restatement speaks for it
) AS
WITH latest AS (
    SELECT *, min(known_from) OVER alike AS raised_at, arg_min(origin, _version) OVER alike AS first_origin
    FROM versions._alerts
    WINDOW alike AS (PARTITION BY id)
    QUALIFY row_number() OVER (
        PARTITION BY id ORDER BY known_until DESC NULLS FIRST, origin = 'record' DESC, _version DESC
    ) = 1
),
explained AS (
    SELECT * FROM stored.alert_acknowledgements
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY acknowledged_at DESC) = 1
),
-- On a date that has a record, these kinds stand or fall with that, whatever was computed since.
judged AS (
    SELECT id, bool_or(e.kind IS NOT NULL) AS is_reported
    FROM latest AS a
    JOIN (SELECT DISTINCT date, portfolio FROM stored._reported_risk) AS r ON r.date = a.date AND r.portfolio = a.subject
    LEFT JOIN reported_events AS e
        ON e.date = a.date AND e.portfolio = a.subject AND e.kind = a.kind AND e.key = coalesce(a.key, e.key)
    WHERE a.kind IN ('limit_breach', 'var_exception', 'zone_change') GROUP BY id
)
SELECT
    id, date, kind, severity, subject, message,
    CASE
        WHEN known_until IS NOT NULL AND clears THEN 'cleared'
        WHEN NOT coalesce(is_reported, known_until IS NULL) THEN 'superseded'
        WHEN acknowledged_at IS NOT NULL THEN 'acknowledged'
        ELSE 'open'
    END,
    raised_at, acknowledged_at, acknowledged_by, note,
    is_reported IS NOT TRUE AND coalesce(first_origin IN ('backfill', 'restatement'), false),
    is_reported IS NOT TRUE AND coalesce(first_origin = 'restatement', false)
FROM latest LEFT JOIN explained USING (id) LEFT JOIN judged USING (id);

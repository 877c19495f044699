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
    note  -- the explanation
) AS
WITH latest AS (
    SELECT *, min(known_from) OVER (PARTITION BY id) AS raised_at
    FROM versions._alerts
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY known_until DESC NULLS FIRST, _version DESC) = 1
),
explained AS (
    SELECT * FROM stored.alert_acknowledgements
    QUALIFY row_number() OVER (PARTITION BY id ORDER BY acknowledged_at DESC) = 1
)
SELECT
    id, date, kind, severity, subject, message,
    CASE
        WHEN known_until IS NOT NULL AND clears THEN 'cleared'
        WHEN known_until IS NOT NULL THEN 'superseded'
        WHEN acknowledged_at IS NOT NULL THEN 'acknowledged'
        ELSE 'open'
    END,
    raised_at, acknowledged_at, acknowledged_by, note
FROM latest LEFT JOIN explained USING (id);

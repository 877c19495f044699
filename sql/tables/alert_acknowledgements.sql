-- Who explained an alert, and when.
-- key: id, acknowledged_at
CREATE TABLE alert_acknowledgements (
    id VARCHAR,  -- the alert
    acknowledged_at TIMESTAMP,  -- UTC
    acknowledged_by VARCHAR,  -- who
    note VARCHAR  -- the explanation
);

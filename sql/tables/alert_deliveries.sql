-- What became of each alert on each route that takes it.
-- key: id, route
CREATE TABLE alert_deliveries (
    id VARCHAR,  -- the alert
    route VARCHAR,  -- name of the route in the settings
    severity VARCHAR,  -- of the alert at the time; one that becomes more severe is sent again
    status VARCHAR,  -- sent, failed (tried again by each run), too_old, or dropped (no longer due when it could be sent)
    since TIMESTAMP,  -- when it got this status, UTC
    reason VARCHAR  -- why it failed
);

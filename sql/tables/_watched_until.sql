-- The times up to which results have been searched for restatements.
-- key: time
CREATE TABLE _watched_until (
    time TIMESTAMP  -- UTC
);

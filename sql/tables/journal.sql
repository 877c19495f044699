-- All that people have told the workspace, in order. With the archive it is enough to rebuild the store.
-- key: id
CREATE TABLE journal (
    id VARCHAR,  -- of the entry
    recorded_at TIMESTAMP,  -- UTC
    kind VARCHAR,  -- ingest, withdraw, rows (such as a decision or an acknowledgement) or baseline
    details VARCHAR  -- as JSON
);

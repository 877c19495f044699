-- Files and snapshots that were taken back, with who did it and why.
-- key: file_id, withdrawn_at
CREATE TABLE withdrawals (
    file_id VARCHAR,  -- as in files.id
    portfolio VARCHAR,  -- of the one snapshot that was taken back; null for the whole file
    as_of DATE,  -- of that snapshot
    reason VARCHAR,  -- why
    withdrawn_by VARCHAR,  -- who
    withdrawn_at TIMESTAMP  -- UTC
);

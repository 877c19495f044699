-- Every file, or member of an archive, that was offered.
-- key: id
CREATE TABLE files (
    id VARCHAR,  -- hash of the content and of what it was read as
    name VARCHAR,  -- file name, after its archive's if it had one
    origin VARCHAR,  -- where it was taken from
    received_at TIMESTAMP,  -- UTC
    status VARCHAR,  -- accepted, refused or withdrawn
    reason VARCHAR,  -- why it was refused
    source VARCHAR,  -- reader that recognised it
    subjects VARCHAR,  -- curves, series or portfolios in it
    first_date DATE,  -- earliest date in it
    last_date DATE,  -- latest date in it
    row_count BIGINT,  -- rows read
    changed_rows BIGINT,  -- rows that were new or changed
    future_rows BIGINT,  -- rows kept out for a date still to come
    sha256 VARCHAR,  -- of the file or member
    kept_as VARCHAR,  -- the copy in the workspace
    kept_sha256 VARCHAR,  -- of that copy
    notes VARCHAR  -- what was guessed or passed over, a line each
);

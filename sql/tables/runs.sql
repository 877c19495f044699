-- Every change to the store: one row for each stage of a run that had something to do.
-- key: id
CREATE TABLE runs (
    id BIGINT,  -- number of the transaction
    stage VARCHAR,  -- what it was for: ingest, curves, models, risk, ...
    started_at TIMESTAMP,  -- UTC
    committed_at TIMESTAMP,  -- UTC; its rows are known from this time
    computed BIGINT,  -- files read or results computed
    failed BIGINT,  -- files refused or results failed
    status VARCHAR,  -- ok or failed
    code_version VARCHAR,  -- ratecore's version and a hash of its source
    settings VARCHAR  -- the settings in force, as JSON
);

-- One row for each step, subject and date that was computed.
-- key: step, subject, date
CREATE TABLE results (
    step VARCHAR,  -- step of the nightly run
    subject VARCHAR,  -- curve, series or top-level portfolio
    date DATE,  -- day of the result
    fingerprint UBIGINT,  -- hash of its inputs, its settings and the step's algorithm version
    status VARCHAR,  -- ok, failed, or what the step says of the result
    message VARCHAR,  -- why, where the status is not ok
    same_rows_as UBIGINT  -- the earlier fingerprint whose rows it has, if computing it again changed none
);

-- Every exclusion and release of a quote or a day, with who made it and why. The later decision holds.
-- key: subject, date, quote_digest, decided_at
CREATE TABLE quote_decisions (
    date DATE,  -- date of the quote
    subject VARCHAR,  -- curve or series id
    item VARCHAR,  -- names the quote within its day; null for the whole day
    action VARCHAR,  -- exclude or release
    reason VARCHAR,  -- why
    decided_by VARCHAR,  -- who
    decided_at TIMESTAMP,  -- UTC
    quote_digest UBIGINT  -- the value decided on, so that a corrected one is judged afresh; null for the whole day
);

-- Quotes that a data check or a user flagged or kept out.
-- key: date, subject, item, rule
CREATE TABLE quote_flags (
    date DATE,  -- date of the quote
    subject VARCHAR,  -- curve or series id
    item VARCHAR,  -- names the quote within its day
    rule VARCHAR,  -- the check that fired
    value DOUBLE,  -- the quote
    kept_out BOOLEAN,  -- no result uses it
    reason VARCHAR,  -- why, in words
    quote_digest UBIGINT  -- the quote's digest
);

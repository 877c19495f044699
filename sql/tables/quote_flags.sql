-- Quotes that a data check or a user flagged or kept out.
-- key: date, subject, quote_digest, rule
CREATE TABLE quote_flags (
    date DATE,  -- date of the quote
    subject VARCHAR,  -- curve or series id
    item VARCHAR,  -- names the quote within its day
    rule VARCHAR,  -- units, jump, reversal, stale, parity, unchecked (for parity), incomplete, other_issuer, outranked or excluded
    value DOUBLE,  -- the quote
    kept_out BOOLEAN,  -- no result uses it
    reason VARCHAR,  -- why, in words
    quote_digest UBIGINT  -- the quote's digest
);

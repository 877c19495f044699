-- Who signed a date's figures, and when. The first signature fixes the record of that tree and date.
-- key: date, portfolio, signed_at
CREATE TABLE sign_offs (
    date DATE,  -- of the figures
    portfolio VARCHAR,  -- top-level portfolio, with all its children
    signed_at TIMESTAMP,  -- UTC
    signed_by VARCHAR,  -- who
    note VARCHAR  -- what they said
);

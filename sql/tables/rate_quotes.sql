-- Zero rates and par yields as quoted.
-- key: date, curve, kind, tenor_years
CREATE TABLE rate_quotes (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    kind VARCHAR,  -- zero or par
    tenor_years DOUBLE,  -- months / 12
    rate DOUBLE,  -- decimal a year, in the curve's own compounding
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

-- Settlement prices of interest-rate futures.
-- key: date, curve, expiry
CREATE TABLE future_quotes (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    expiry DATE,  -- day on which a DI future is worth 100,000 points; the end of a rate future's period
    price DOUBLE,  -- points
    open_interest DOUBLE,  -- contracts open
    volume DOUBLE,  -- contracts traded
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT,  -- hash of its key and values
    contract VARCHAR  -- exchange code of a rate future, such as SR3H26; null for a DI future
);

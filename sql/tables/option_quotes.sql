-- Premia of European options on an index.
-- key: date, underlying, expiry, strike, is_call
CREATE TABLE option_quotes (
    date DATE,  -- trading day
    underlying VARCHAR,  -- series id of the index
    expiry DATE,  -- exercise day
    strike DOUBLE,  -- index points
    is_call BOOLEAN,  -- false for a put
    premium DOUBLE,  -- index points
    open_interest DOUBLE,  -- contracts open
    volume DOUBLE,  -- contracts traded
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

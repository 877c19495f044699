-- Prices that mark positions. They never enter a curve.
-- key: date, security_key
CREATE TABLE security_prices (
    date DATE,  -- trading day
    security_key VARCHAR,  -- as in the view securities
    security_id VARCHAR,  -- as the file wrote it
    clean_price DOUBLE,  -- per 100, without accrued interest
    decimals INTEGER,  -- precision of the file
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

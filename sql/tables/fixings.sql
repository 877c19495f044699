-- Interest-rate fixings, index levels, and exchange rates under ids such as EUR/USD.
-- key: date, series
CREATE TABLE fixings (
    date DATE,  -- day the fixing is for; a monthly one is dated the first of its month
    series VARCHAR,  -- series id
    value DOUBLE,  -- a decimal rate in the series' own annual convention, or a level
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

-- Normal volatilities of options on swap rates, as quoted.
-- key: date, surface, expiry_years, tenor_years, strike_offset
CREATE TABLE volatility_quotes (
    date DATE,  -- trading day
    surface VARCHAR,  -- series id, such as usd.swaption
    expiry_years DOUBLE,  -- of the option; months / 12
    tenor_years DOUBLE,  -- of its swap; months / 12
    strike_offset DOUBLE,  -- the strike less the forward rate, decimal a year; 0 at the money
    volatility DOUBLE,  -- decimal a year
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

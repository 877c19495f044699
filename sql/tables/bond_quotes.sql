-- Bond prices per 100 of face value.
-- key: date, curve, id
CREATE TABLE bond_quotes (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    id VARCHAR,  -- security id
    security_type VARCHAR,  -- fixed, zero, bill, callable, floating or inflation
    coupon DOUBLE,  -- decimal a year
    maturity DATE,  -- date of the last payment
    issue_date DATE,  -- start of the first coupon, where given
    quoted_as VARCHAR,  -- what the file gave: clean_price, dirty_price or quoted_yield
    clean_price DOUBLE,  -- per 100, without accrued interest
    dirty_price DOUBLE,  -- per 100, with interest accrued to settlement
    quoted_yield DOUBLE,  -- decimal a year in the market's compounding, where the file gave no price
    provisional BOOLEAN,  -- not a closing price
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT,  -- hash of its key and values
    dated_date DATE,  -- interest runs from it, where given
    first_coupon DATE,  -- where given
    last_coupon DATE,  -- last regular coupon before maturity, where given
    frequency INTEGER,  -- coupons a year, if not the market's
    day_count VARCHAR  -- if not the market's
);

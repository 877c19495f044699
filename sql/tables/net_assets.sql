-- Funds' net assets, as supplied. Each holds until the next.
-- key: date, portfolio
CREATE TABLE net_assets (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as funds/income
    nav DOUBLE,  -- in the portfolio's currency
    decimals INTEGER,  -- precision of the file
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

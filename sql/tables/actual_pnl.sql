-- Actual P&L as the desk supplied it.
-- key: date, portfolio
CREATE TABLE actual_pnl (
    date DATE,  -- day of the P&L
    portfolio VARCHAR,  -- portfolio path
    pnl DOUBLE,  -- in the portfolio's currency; negative for a loss
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

-- Snapshots of portfolios. Each holds until the next; a lone row with no id closes the portfolio.
-- key: as_of, portfolio, id
CREATE TABLE positions (
    as_of DATE,  -- first day on which the snapshot holds
    portfolio VARCHAR,  -- path such as treasury/ladder
    id VARCHAR,  -- position id
    type VARCHAR,  -- instrument type
    curve VARCHAR,  -- curve it is valued on
    notional DOUBLE,  -- face value, principal or contracts; negative when short
    security_id VARCHAR,  -- id of its quotes
    coupon DOUBLE,  -- decimal a year
    start DATE,  -- start of accrual
    maturity DATE,  -- null for a bond that never ages
    maturity_months INTEGER,  -- term of a bond that never ages
    index_series VARCHAR,  -- series id of its index
    spread DOUBLE,  -- over the index, decimal a year
    strike DOUBLE,  -- index points for an option, else decimal a year
    floor_strike DOUBLE,  -- a collar's floor, decimal a year
    is_call BOOLEAN,  -- false for a put
    volatility DOUBLE,  -- normal volatility, decimal a year
    fund DOUBLE,  -- size of the fund behind a real-rate contract
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT,  -- hash of its key and values
    currency VARCHAR  -- of a position that has no curve
);

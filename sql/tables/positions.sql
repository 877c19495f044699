-- Snapshots of portfolios. Each holds until the next; a lone row with no id closes the portfolio. The terms are
-- those that the file stated; others come from the view securities when a position is valued.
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
    spread DOUBLE,  -- over the index, or a fixed-rate bond's over its curve; decimal a year
    strike DOUBLE,  -- index points, an exchange rate, or decimal a year
    floor_strike DOUBLE,  -- a collar's floor, decimal a year
    is_call BOOLEAN,  -- false for a put
    volatility DOUBLE,  -- normal volatility, decimal a year
    fund DOUBLE,  -- size of the fund behind a real-rate contract
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT,  -- hash of its key and values
    currency VARCHAR,  -- as stated; it must be its curve's
    problem VARCHAR,  -- why its row cannot be valued, if the file alone shows that
    frequency INTEGER,  -- fixed or only leg's payments a year
    day_count VARCHAR,  -- of the fixed or only leg
    float_frequency INTEGER,  -- of a swap's floating leg
    float_day_count VARCHAR,  -- of a swap's floating leg
    dated_date DATE,  -- interest runs from it
    first_coupon DATE,  -- date of the first coupon
    last_coupon DATE,  -- last regular coupon before maturity
    end_of_month BOOLEAN,  -- dates roll on month ends
    payment_lag INTEGER,  -- business days after a period
    ex_dividend_days INTEGER,  -- business days before a coupon
    amortisation VARCHAR,  -- linear, annuity, or instalments in percent of the original face value
    factor DOUBLE,  -- share of the notional still outstanding
    clean_price DOUBLE,  -- its own mark, per 100
    price_date DATE,  -- of that mark; by default as_of
    rating VARCHAR,  -- credit rating
    issuer VARCHAR,  -- whose debt it is
    call_date DATE,  -- first date of a call
    call_price DOUBLE,  -- per 100
    discount_curve VARCHAR,  -- if not its curve
    tags VARCHAR,  -- its other columns, as a JSON object; see position_tags
    dirty_price DOUBLE,  -- the same with accrued interest
    counter_currency VARCHAR,  -- that paid for an exchange forward's currency
    counter_curve VARCHAR,  -- by default the usual one of that currency
    fixing_date DATE,  -- of a non-deliverable forward
    base_index DOUBLE,  -- reference level at which a linked bond's index ratio is 1
    index_ratio DOUBLE,  -- a linked bond's, for settlement of as_of
    surface VARCHAR,  -- of its volatilities, if not its currency's
    contract VARCHAR,  -- of a future, such as SR3 or ZN
    contract_month DATE,  -- first day of a future's month; its maturity is then its last day
    call_schedule VARCHAR,  -- dates of calls, with their prices
    call_frequency INTEGER,  -- calls a year from the first; 0 for no more
    put_date DATE,  -- first date of a put
    put_price DOUBLE,  -- per 100
    put_schedule VARCHAR,  -- dates of puts, with their prices
    put_frequency INTEGER,  -- puts a year from the first; 0 for no more
    mean_reversion DOUBLE,  -- of the short rate, decimal a year
    expiry DATE,  -- of a swaption
    is_payer BOOLEAN,  -- a swaption's holder would pay fixed
    is_delivered BOOLEAN,  -- a swaption becomes its swap, and is not settled in cash
    exercise_style VARCHAR  -- of a swaption; only european is valued
);

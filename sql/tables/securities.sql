-- The terms of securities, from securities files.
-- key: security_key
CREATE TABLE securities (
    security_key VARCHAR,  -- as in the view securities
    security_id VARCHAR,  -- as the file wrote it
    type VARCHAR,  -- instrument type
    problem VARCHAR,  -- why a position in it cannot be valued, if the file alone shows that
    tags VARCHAR,  -- its other columns, as a JSON object
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT,  -- hash of its key and values
    curve VARCHAR,  -- curve it is valued on
    currency VARCHAR,  -- as stated; it must be its curve's
    coupon DOUBLE,  -- decimal a year
    start DATE,  -- start of accrual
    maturity DATE,  -- null for a bond that never ages
    maturity_months INTEGER,  -- term of a bond that never ages
    index_series VARCHAR,  -- series id of its index
    spread DOUBLE,  -- over the index, or a fixed-rate bond's over its curve; decimal a year
    strike DOUBLE,  -- index points, an exchange rate, or decimal a year
    floor_strike DOUBLE,  -- a collar's floor, decimal a year
    is_call BOOLEAN,  -- false for a put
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
    rating VARCHAR,  -- credit rating
    issuer VARCHAR,  -- whose debt it is
    call_date DATE,  -- first date of a call
    call_price DOUBLE,  -- per 100
    discount_curve VARCHAR,  -- if not its curve
    base_index DOUBLE,  -- reference level at which a linked bond's index ratio is 1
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

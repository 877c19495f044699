-- The terms of each known security: those of the latest securities file that has it, and else of its latest quote.
-- key: security_key
CREATE VIEW securities (
    security_key,  -- a CUSIP for its ISIN too, any ISIN in capitals, or else the id as written
    security_id,  -- as its source wrote it
    type,  -- instrument type
    curve,  -- curve it is valued on
    coupon,  -- decimal a year
    start,  -- start of accrual
    maturity,  -- null for a bond that never ages
    frequency,  -- fixed or only leg's payments a year
    day_count,  -- of the fixed or only leg
    dated_date,  -- interest runs from it
    first_coupon,  -- date of the first coupon
    last_coupon,  -- last regular coupon before maturity
    currency,  -- where a securities file gives it
    maturity_months,  -- term of a bond that never ages
    index_series,  -- series id of its index
    spread,  -- over the index, or a fixed-rate bond's over its curve; decimal a year
    strike,  -- index points for an option, else decimal a year
    floor_strike,  -- a collar's floor, decimal a year
    is_call,  -- false for a put
    float_frequency,  -- of a swap's floating leg
    float_day_count,  -- of a swap's floating leg
    end_of_month,  -- dates roll on month ends
    payment_lag,  -- business days after a period
    ex_dividend_days,  -- business days before a coupon
    amortisation,  -- linear, annuity, or instalments in percent of the original face value
    factor,  -- share of the notional still outstanding
    rating,  -- credit rating
    issuer,  -- whose debt it is
    call_date,  -- first date of a call
    call_price,  -- per 100
    discount_curve,  -- if not its curve
    base_index,  -- reference level at which a linked bond's index ratio is 1
    problem,  -- why a position in it cannot be valued, if its file shows that
    tags,  -- the other columns of its file, as a JSON object
    quoted_on,  -- the curves that have quoted it
    file_id,  -- the securities file; null if it is known from quotes alone
    surface,  -- of its volatilities, if not its currency's
    contract,  -- of a future, such as SR3 or ZN
    contract_month,  -- first day of a future's month
    call_schedule,  -- dates of calls, with their prices
    call_frequency,  -- calls a year from the first
    put_date,  -- first date of a put
    put_price,  -- per 100
    put_schedule,  -- dates of puts, with their prices
    put_frequency,  -- puts a year from the first
    mean_reversion,  -- of the short rate, decimal a year
    expiry,  -- of a swaption
    is_payer,  -- a swaption's holder would pay fixed
    is_delivered,  -- a swaption becomes its swap
    exercise_style  -- of a swaption
) AS
WITH by_id AS (
    SELECT id, curve, max(date) AS date,
           arg_max({
               'type': security_type, 'coupon': coupon, 'start': issue_date, 'maturity': maturity,
               'dated_date': dated_date, 'first_coupon': first_coupon, 'last_coupon': last_coupon,
               'frequency': frequency, 'day_count': day_count
           }, date) AS terms
    FROM bond_quotes GROUP BY id, curve
),
quoted AS (
    SELECT CASE WHEN NOT regexp_full_match(upper(id), '[0-9A-Z][0-9]{2}[0-9A-Z]{5}[0-9]|[A-Z]{2}[0-9A-Z]{9}[0-9]') THEN id
                WHEN len(id) = 12 AND upper(id)[:2] IN ('US', 'CA') THEN upper(id)[3:11]
                ELSE upper(id) END AS security_key,
           arg_max(id, (date, id, curve)) AS id, arg_max(curve, (date, id, curve)) AS curve,
           unnest(arg_max(terms, (date, id, curve))), list_sort(list(DISTINCT curve)) AS quoted_on
    FROM by_id GROUP BY 1
)
SELECT
    security_key, coalesce(filed.security_id, quoted.id),
    coalesce(filed.type, CASE quoted.type
        WHEN 'fixed' THEN 'bond' WHEN 'bill' THEN 'zero' WHEN 'floating' THEN 'floater'
        WHEN 'callable' THEN 'callable_bond' WHEN 'inflation' THEN 'inflation_linked_bond' ELSE quoted.type END),
    coalesce(filed.curve, quoted.curve), coalesce(filed.coupon, quoted.coupon), coalesce(filed.start, quoted.start),
    coalesce(filed.maturity, quoted.maturity), coalesce(filed.frequency, quoted.frequency),
    coalesce(filed.day_count, quoted.day_count), coalesce(filed.dated_date, quoted.dated_date),
    coalesce(filed.first_coupon, quoted.first_coupon), coalesce(filed.last_coupon, quoted.last_coupon), currency,
    maturity_months, index_series, spread, strike, floor_strike, is_call, float_frequency, float_day_count,
    end_of_month, payment_lag, ex_dividend_days, amortisation, factor, rating, issuer, call_date, call_price,
    discount_curve, base_index, problem, tags, quoted_on, file_id, surface, contract, contract_month, call_schedule,
    call_frequency, put_date, put_price, put_schedule, put_frequency, mean_reversion, expiry, is_payer, is_delivered,
    exercise_style
FROM stored.securities AS filed FULL JOIN quoted USING (security_key);

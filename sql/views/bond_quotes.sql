-- Bond prices per 100 of face value. Those kept out are in quote_flags instead.
-- key: date, curve, id
CREATE VIEW bond_quotes (
    date,  -- trading day
    curve,  -- curve id
    id,  -- security id
    security_type,  -- fixed, zero, bill, callable, floating or inflation
    coupon,  -- decimal a year
    maturity,  -- date of the last payment
    issue_date,  -- start of the first coupon, where given
    quoted_as,  -- what the file gave: clean_price, dirty_price or quoted_yield
    clean_price,  -- per 100, without accrued interest
    dirty_price,  -- per 100, with interest accrued to settlement
    quoted_yield,  -- decimal a year in the market's compounding, where the file gave no price
    provisional,  -- not a closing price
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status,  -- ok, or flagged by a data check and used
    dated_date,  -- interest runs from it, where given
    first_coupon,  -- where given
    last_coupon,  -- last regular coupon before maturity, where given
    frequency,  -- coupons a year, where given
    day_count  -- where given
) AS
SELECT
    date, curve, id, security_type, coupon, maturity, issue_date, quoted_as, clean_price, dirty_price, quoted_yield,
    provisional, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END,
    dated_date, first_coupon, last_coupon, frequency, day_count
FROM stored.bond_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE;

-- Normal volatilities of options on swap rates, as quoted. Those kept out are in quote_flags instead.
-- key: date, surface, expiry_years, tenor_years, strike_offset
CREATE VIEW volatility_quotes (
    date,  -- trading day
    surface,  -- series id, such as usd.swaption
    expiry_years,  -- of the option; months / 12
    tenor_years,  -- of its swap; months / 12
    strike_offset,  -- the strike less the forward rate, decimal a year; 0 at the money
    volatility,  -- decimal a year
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, or flagged by a data check and used
) AS
SELECT
    date, surface, expiry_years, tenor_years, strike_offset, volatility, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.volatility_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE;

-- Settlement prices of interest-rate futures. Those kept out are in quote_flags instead.
-- key: date, curve, expiry
CREATE VIEW future_quotes (
    date,  -- trading day
    curve,  -- curve id
    expiry,  -- day on which the contract is worth 100,000 points
    price,  -- points
    open_interest,  -- contracts open
    volume,  -- contracts traded
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, or flagged by a data check and used
) AS
SELECT
    date, curve, expiry, price, open_interest, volume, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.future_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE;

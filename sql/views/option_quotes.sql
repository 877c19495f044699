-- Premia of European options on an index. Those kept out are in quote_flags, and here too if they only break parity.
-- key: date, underlying, expiry, strike, is_call
CREATE VIEW option_quotes (
    date,  -- trading day
    underlying,  -- series id of the index
    expiry,  -- exercise day
    strike,  -- index points
    is_call,  -- false for a put
    premium,  -- index points
    open_interest,  -- contracts open
    volume,  -- contracts traded
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, flagged (and used), or kept_out for breaking put-call parity
) AS
SELECT
    date, underlying, expiry, strike, is_call, premium, open_interest, volume, source, file_id, file_row,
    CASE WHEN kept_out THEN 'kept_out' WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.option_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out, bool_or(kept_out AND rule <> 'parity') AS hidden
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE hidden IS NOT TRUE;

-- Exchange rates as their sources quote them. Those kept out are in quote_flags, under a subject such as EUR/USD.
-- key: date, base, quote
CREATE VIEW fx_rates (
    date,  -- day of the trading that set it
    base,  -- currency
    quote,  -- currency
    rate,  -- units of quote for one base
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, or flagged by a data check and used
) AS
SELECT
    date, series[:3], series[5:], value, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.fixings
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE AND contains(series, '/');

-- Zero rates and par yields as quoted. Those kept out are in quote_flags instead.
-- key: date, curve, kind, tenor_years
CREATE VIEW rate_quotes (
    date,  -- trading day
    curve,  -- curve id
    kind,  -- zero or par
    tenor_years,  -- months / 12
    rate,  -- decimal a year, in the curve's own compounding
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, or flagged by a data check and used
) AS
SELECT
    date, curve, kind, tenor_years, rate, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.rate_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE;

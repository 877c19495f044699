-- Interest-rate fixings and index levels. Those kept out are in quote_flags instead.
-- key: date, series
CREATE VIEW fixings (
    date,  -- day the fixing is for; a monthly one is dated the first of its month
    series,  -- series id
    value,  -- a decimal rate in the series' own annual convention, or a level
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, flagged by a data check and used, or rebuilt from the overnight rate
) AS
SELECT
    date, series, value, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.fixings
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE AND NOT contains(series, '/')
UNION ALL
SELECT date, series, value, NULL, NULL, NULL, 'rebuilt' FROM stored._rebuilt_levels;

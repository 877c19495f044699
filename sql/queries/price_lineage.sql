-- For an auditor: the file and row behind the price of each bond held on a portfolio's latest date.
WITH held AS (
    SELECT * FROM valuations QUALIFY date = max(date) OVER (PARTITION BY portfolio)
)
SELECT
    held.date, held.portfolio, held.id, held.pv, quote.dirty_price, quote.provisional,
    files.name AS file, quote.file_row, files.received_at, files.kept_as
FROM held
ASOF JOIN positions ON held.portfolio = positions.portfolio AND held.id = positions.id AND held.date >= positions.as_of
JOIN bond_quotes AS quote ON quote.date = held.date AND quote.curve = held.curve
    -- A US ISIN holds its CUSIP.
    AND upper(quote.id) IN (upper(positions.security_id), upper(positions.security_id)[3:11])
JOIN files ON files.id = quote.file_id
WHERE held.mark = 'quote'
ORDER BY held.portfolio, held.id

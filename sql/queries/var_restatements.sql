-- Every change to an official VaR after it was first stored: the figure before and after, and when (UTC).
-- versions.NAME holds all versions of a table's rows, each with the time from which it was current.
SELECT
    date, portfolio, currency, known_from AS restated_at,
    lag(var) OVER earlier AS var_before, var AS var_after, var_after - var_before AS change, status
FROM versions.risk
WHERE official
WINDOW earlier AS (PARTITION BY date, portfolio ORDER BY known_from)
QUALIFY row_number() OVER earlier > 1 AND var_before IS DISTINCT FROM var_after
ORDER BY restated_at, date, portfolio

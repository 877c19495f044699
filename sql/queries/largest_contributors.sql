-- The five positions that add most to each top-level portfolio's latest official VaR, and their share of it.
WITH latest AS (
    SELECT date, portfolio, currency, var FROM risk
    WHERE official AND parent IS NULL
    QUALIFY date = max(date) OVER (PARTITION BY portfolio)
)
SELECT date, portfolio, held_in, id, currency, part.var, part.var / nullif(latest.var, 0) AS share, status, provisional
FROM latest
JOIN position_contributions AS part USING (date, portfolio)
QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY part.var DESC, held_in, id) <= 5
ORDER BY portfolio, part.var DESC

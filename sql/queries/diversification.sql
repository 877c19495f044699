-- For each child portfolio on the latest date: its VaR alone, its part in its parent's, and the difference.
SELECT
    part.date, part.portfolio AS parent, child, currency,
    alone.var AS var_alone, part.var AS var_in_parent, var_alone - var_in_parent AS benefit,
    part.status, part.provisional
FROM subportfolio_contributions AS part
JOIN risk AS alone ON alone.date = part.date AND alone.portfolio = child AND alone.official
WHERE child <> part.portfolio
QUALIFY part.date = max(part.date) OVER (PARTITION BY part.portfolio)
ORDER BY part.portfolio, child

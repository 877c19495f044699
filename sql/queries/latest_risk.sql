-- Each portfolio's latest official VaR and ES, with the day's change in VaR split into market and positions.
SELECT portfolio, date, currency, var, es, change, market, positions, risk.status, risk.provisional
FROM risk
LEFT JOIN var_changes USING (date, portfolio)
WHERE official
QUALIFY date = max(date) OVER (PARTITION BY portfolio)
ORDER BY string_split(portfolio, '/')

-- Hypothetical P&L by risk factor: the previous day's sensitivity times the move. One more row, rest, has convexity
-- and whatever the factors do not follow, so that a portfolio's rows add up to its P&L. There are none if the
-- previous day was not valued, as on the first day of a run with --from.
-- key: date, portfolio, factor
CREATE VIEW factor_pnl (
    date,  -- day of the profit or loss
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    factor,  -- as in sensitivities, or rest
    risk_class,  -- rates, spread, volatility, fx or inflation; null for rest
    move,  -- in basis points, or for an exchange rate in percent
    pnl  -- negative for a loss
) AS
WITH linear AS NOT MATERIALIZED (
    SELECT p.date, p.portfolio, s.factor, risk_class, move, value * move AS pnl
    FROM stored.daily_pnl AS p
    JOIN stored.sensitivities AS s ON s.date = p.previous_date AND s.portfolio = p.portfolio
    JOIN stored._factor_moves AS m ON m.date = p.date AND m.top = split_part(p.portfolio, '/', 1) AND m.factor = s.factor
    WHERE hypothetical IS NOT NULL
)
FROM linear
UNION ALL
SELECT date, portfolio, 'rest', NULL, NULL, hypothetical - coalesce(pnl, 0)
FROM stored.daily_pnl LEFT JOIN (SELECT date, portfolio, sum(pnl) AS pnl FROM linear GROUP BY ALL) USING (date, portfolio)
WHERE hypothetical IS NOT NULL AND (previous_date, portfolio) IN (SELECT (date, portfolio) FROM stored.sensitivities);

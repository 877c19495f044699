-- Exceptions of the official VaR in the quarter of the latest P&L, each with the cause that lost most.
-- The causes split the hypothetical P&L, also where the exception is on the actual.
WITH causes AS (
    SELECT date, portfolio, arg_min(cause, amount) AS driver, min(amount) AS driver_pnl
    FROM daily_pnl UNPIVOT (amount FOR cause IN (level, slope, curvature, spread, volatility, rest))
    GROUP BY date, portfolio
)
SELECT date, portfolio, pnl_kind, pnl, var, -pnl / nullif(var, 0) AS times_var, driver, driver_pnl, status, provisional
FROM backtest_days
LEFT JOIN causes USING (date, portfolio)
WHERE official AND exception AND date >= (SELECT date_trunc('quarter', max(date)) FROM backtest_days)
ORDER BY date, portfolio, pnl_kind

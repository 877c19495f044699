-- VaR over more than a day against the P&L of the same positions, on windows that do not overlap.
-- key: date, portfolio, method, confidence, horizon_days
CREATE VIEW horizon_backtests (
    date,  -- last day of the window
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    method,  -- VaR method
    confidence,  -- such as 0.99
    horizon_days,  -- business days in the window
    start_date,  -- evening of the forecast
    var,  -- forecast on that evening, positive for a loss
    pnl,  -- hypothetical: that evening's positions and valuation date, on the last day's market
    exception,  -- the loss was greater than the VaR; null without a P&L
    windows,  -- tested so far
    exceptions,  -- among them
    kupiec,  -- Kupiec's likelihood ratio on those
    verdict,  -- fail if it is over 3.841, its 5% point; else pass
    status,  -- ok, missing (no P&L), or incomplete (the VaR or the P&L lacks a position)
    provisional  -- rests on a price that is not a close
) AS
WITH counted AS (
    SELECT *, -pnl > var AS exception, count(pnl) OVER so_far AS n, count(*) FILTER (-pnl > var) OVER so_far AS x
    FROM stored._horizon_windows
    WINDOW so_far AS (PARTITION BY portfolio, method, confidence, horizon_days ORDER BY date)
), tested AS (
    SELECT *, CASE WHEN n > 0 THEN 2 * (
        x * ln(greatest(x, 1) / n / (1 - confidence)) + (n - x) * ln(greatest(n - x, 1) / n / confidence)
    ) END AS kupiec
    FROM counted
)
SELECT
    date, portfolio, method, confidence, horizon_days, start_date, var, pnl, exception, n, x, kupiec,
    CASE WHEN kupiec > 3.841 THEN 'fail' WHEN n > 0 THEN 'pass' END, status, provisional
FROM tested;

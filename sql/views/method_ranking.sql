-- The VaR methods in order of quantile loss, compared on the days of the span when all of them have a forecast.
-- key: date, portfolio, method, confidence, pnl_kind, span
CREATE VIEW method_ranking (
    date,  -- last day of the span
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    method,  -- VaR method
    confidence,  -- such as 0.99
    pnl_kind,  -- hypothetical or actual
    span,  -- 250d for the last 250 business days, or all since the first forecast
    days,  -- days compared
    quantile_loss,  -- mean of (1 - confidence - exception) x (P&L + VaR), in the portfolio's currency
    rank,  -- 1 has the smallest loss
    official,  -- the official method and confidence
    status,  -- ok, or missing_days if the span has any
    provisional  -- the last day rests on a price that is not a close
) AS
SELECT
    date, portfolio, method, confidence, pnl_kind, span, compared_days, quantile_loss,
    rank() OVER (PARTITION BY date, portfolio, confidence, pnl_kind, span ORDER BY quantile_loss),
    official, status, provisional
FROM stored.backtests
WHERE quantile_loss IS NOT NULL;

-- A portfolio's value, and its official VaR and ES, by the currency that its positions are in.
-- key: date, portfolio, local_currency
CREATE VIEW risk_by_currency (
    date,  -- evening of the forecast
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    local_currency,  -- of the positions; an exchange forward counts under the currency of its notional
    pv,  -- their value, in the portfolio's currency
    var_contribution,  -- their part in the official VaR; one portfolio's rows add up to it
    es_contribution,  -- their part in the official ES
    status,  -- as in risk
    provisional  -- rests on a price that is not a close
) AS
SELECT parts.date, parts.portfolio, coalesce(local_currency, currency), sum(pv), sum(var), sum(es),
       any_value(parts.status), any_value(parts.provisional)
FROM stored.position_contributions AS parts
JOIN stored.valuations AS held ON held.date = parts.date AND held.portfolio = held_in AND held.id = parts.id
GROUP BY 1, 2, 3;

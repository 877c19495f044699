-- A portfolio's first-order sensitivity to each of its risk factors.
-- key: date, portfolio, factor
CREATE TABLE sensitivities (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    parent VARCHAR,  -- the portfolio above it; null at the top
    factor VARCHAR,  -- such as usd.treasury 10Y, or usd.treasury 912828U24 spread
    risk_class VARCHAR,  -- rates, spread, fx, volatility or inflation
    value DOUBLE,  -- change in value as the factor rises by a basis point, or an exchange rate by 1%
    status VARCHAR,  -- that of the portfolio
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- A portfolio's official VaR and ES by class of risk: each class alone, and its part in the whole.
-- key: date, portfolio, risk_class
CREATE TABLE risk_by_class (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    parent VARCHAR,  -- the portfolio above it; null at the top
    risk_class VARCHAR,  -- rates, spread, fx, volatility or inflation
    var DOUBLE,  -- with only this class moving; these do not add up
    es DOUBLE,  -- likewise
    var_contribution DOUBLE,  -- part in the official VaR; one portfolio's rows add up to it
    es_contribution DOUBLE,  -- part in the official ES
    status VARCHAR,  -- as in risk
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- Each risk factor's part in a portfolio's official VaR and ES. One portfolio's rows add up to its figures.
-- key: date, portfolio, factor
CREATE TABLE key_rate_contributions (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- portfolio whose risk is split
    factor VARCHAR,  -- a key rate such as usd.treasury 10Y, a bond's spread, an option's own factor, or convexity for what is not linear
    curve VARCHAR,  -- curve of a key rate
    tenor_years DOUBLE,  -- tenor of a key rate
    var DOUBLE,  -- part in VaR; negative for a hedge
    es DOUBLE,  -- part in ES
    status VARCHAR,  -- that of the official figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

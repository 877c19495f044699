-- Each child's part in its parent's official VaR and ES. One portfolio's rows add up to its figures.
-- key: date, portfolio, child
CREATE TABLE subportfolio_contributions (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- portfolio whose risk is split
    child VARCHAR,  -- portfolio directly below it, or itself for the positions it holds directly
    var DOUBLE,  -- part in VaR; negative for a hedge
    es DOUBLE,  -- part in ES
    status VARCHAR,  -- that of the official figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

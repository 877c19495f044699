-- Each position's part in a portfolio's official VaR and ES. One portfolio's rows add up to its figures.
-- key: date, portfolio, held_in, id
CREATE TABLE position_contributions (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- portfolio whose risk is split
    held_in VARCHAR,  -- the position's own portfolio: the same, or one below it
    id VARCHAR,  -- position id
    var DOUBLE,  -- part in VaR; negative for a hedge
    es DOUBLE,  -- part in ES
    status VARCHAR,  -- that of the official figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

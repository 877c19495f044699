-- A portfolio's DV01 by the swap quotes that its curves were built from: what a hedge in each would have to offset.
-- key: date, portfolio, curve, quote
CREATE TABLE quote_sensitivities (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    parent VARCHAR,  -- the portfolio above it; null at the top
    curve VARCHAR,  -- curve id
    quote VARCHAR,  -- the swap's tenor, as in fit_errors.id
    dv01 DOUBLE,  -- loss when that rate alone rises by one basis point and the curve is built again
    status VARCHAR,  -- that of the portfolio
    provisional BOOLEAN  -- rests on a price that is not a close
);

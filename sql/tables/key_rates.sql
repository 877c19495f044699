-- DV01 by key tenor, which adds up to the portfolio's. A tenor with none has no row. Parents have rows of their own.
-- key: date, portfolio, curve, tenor_years
CREATE TABLE key_rates (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    curve VARCHAR,  -- curve id
    tenor_years DOUBLE,  -- key tenor
    dv01 DOUBLE,  -- loss when this zero rate rises by one basis point, fading to nothing at the next key tenors
    status VARCHAR,  -- its portfolio's
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- The DI futures that hedge a portfolio's IDI options against the curve. Parents have rows of their own.
-- key: date, portfolio, curve, expiry
CREATE TABLE idi_hedges (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    parent VARCHAR,  -- portfolio it rolls up into; null at the top
    curve VARCHAR,  -- curve id of the future
    expiry DATE,  -- expiry of the future
    hedge DOUBLE,  -- contracts, long the price, that offset the options; zero where only futures are held
    held DOUBLE,  -- contracts of DI futures that the portfolio holds
    trade DOUBLE,  -- whole contracts to add so that the options and futures together are flat: hedge less held
    status VARCHAR,  -- ok, or incomplete if an option or future has no value and is left out
    provisional BOOLEAN  -- rests on a price that is not a close
);

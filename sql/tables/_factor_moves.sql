-- What the factors of a tree's previous positions did since the previous day. Those that stood still have no row.
-- key: date, top, factor
CREATE TABLE _factor_moves (
    date DATE,  -- day of the move
    top VARCHAR,  -- top-level portfolio
    factor VARCHAR,  -- as in sensitivities
    move DOUBLE  -- in basis points, or for an exchange rate in percent
);

-- How each quoted bond's yield moved beyond what its curve's key rates explain. Spread risk is made of these.
-- key: date, curve, id
CREATE TABLE spread_moves (
    date DATE,  -- trading day; the move is from the curve's previous one
    curve VARCHAR,  -- curve id
    id VARCHAR,  -- security id
    maturity DATE,  -- date of its last payment
    coupon DOUBLE,  -- decimal a year; null for a floating rate
    move DOUBLE,  -- change in its continuous yield less that from the moves in zero_moves, decimal
    outlier BOOLEAN  -- it was left out of the curve as an outlier on either day, and is no proxy for others
);

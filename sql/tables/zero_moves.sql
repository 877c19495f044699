-- The change in each key zero rate since the curve's previous day. VaR is made of these.
-- key: date, curve, tenor_years
CREATE TABLE zero_moves (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    tenor_years DOUBLE,  -- key tenor
    previous_date DATE,  -- day from which the move is taken
    business_days INTEGER,  -- trading days that it spans: more than 1 over a gap
    move DOUBLE,  -- change in the continuous zero rate, decimal; null where the days are not comparable
    like_for_like BOOLEAN,  -- the quotes or the model changed, so both days were rebuilt on what they share
    status VARCHAR,  -- ok, extrapolated past the last shared quote, or not_comparable
    provisional BOOLEAN  -- either day rests on a price that is not a close
);

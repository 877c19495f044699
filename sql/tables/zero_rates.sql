-- Zero rates of the curve used for pricing.
-- key: date, curve, tenor_years
CREATE TABLE zero_rates (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    tenor_years DOUBLE,  -- 1, 3 and 6 months, each year to 10, then 15, 20 and 30
    rate DOUBLE,  -- decimal a year, continuously compounded
    status VARCHAR,  -- ok, or extrapolated past the last quote
    provisional BOOLEAN  -- rests on a price that is not a close
);

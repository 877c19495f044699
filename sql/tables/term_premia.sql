-- Yields split into expectations and term premium, as estimated on each date. A later month never changes a row.
-- key: date, curve, tenor_months
CREATE TABLE term_premia (
    date DATE,  -- day of the curve
    curve VARCHAR,  -- curve id
    tenor_months INTEGER,  -- 12, 24, ..., 120
    estimated_through DATE,  -- last business day of the last complete month, where the sample ends
    fitted DOUBLE,  -- the model's zero yield, continuously compounded
    risk_neutral DOUBLE,  -- the part of it that expected short rates explain
    premium DOUBLE,  -- fitted less risk_neutral
    extrapolated BOOLEAN,  -- the tenor lies past the day's last quote
    provisional BOOLEAN,  -- the day's curve rests on a provisional price
    status VARCHAR,  -- ok; explosive, too_few_factors, missing_month or short_sample beside figures; too_little_history, poor_fit or degenerate without
    premium_low DOUBLE,  -- lower limit of the premium's 95% band
    premium_high DOUBLE,  -- its upper limit
    forward_low DOUBLE,  -- at 120 months, the lower limit for the five-year premium five years ahead
    forward_high DOUBLE  -- its upper limit
);

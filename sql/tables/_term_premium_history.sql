-- The pieces of term_premium_history: the sample when an estimate is first made, and then the days since.
-- key: curve, written_on, date, tenor_months
CREATE TABLE _term_premium_history (
    date DATE,  -- day of the curve
    curve VARCHAR,  -- curve id
    tenor_months INTEGER,  -- 12, 24, ..., 120
    written_on DATE,  -- a date or first_made_on in term_premium_estimates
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

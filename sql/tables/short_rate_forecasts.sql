-- Forecasts of each overnight rate and its volatility, to six months.
-- key: date, series, horizon_days
CREATE TABLE short_rate_forecasts (
    date DATE,  -- day of the study
    series VARCHAR,  -- series id
    horizon_days INTEGER,  -- business days after the last fixing, 1 to 126
    fixing_date DATE,  -- day the forecast is for
    model VARCHAR,  -- model that made it
    rate DOUBLE,  -- expected fixing, a decimal in the series' own convention
    rate_low DOUBLE,  -- lower limit of its band
    rate_high DOUBLE,  -- upper limit of its band
    volatility DOUBLE,  -- median standard deviation of that one day's shock, a decimal; not annualised
    volatility_low DOUBLE,  -- lower limit of its band
    volatility_high DOUBLE,  -- upper limit of its band
    confidence DOUBLE,  -- probability that each band covers
    status VARCHAR  -- ok, or fails_checks where no model passed and this one stands in
);

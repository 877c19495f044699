-- Prices of deposits (CDT) discounted along the forecast path of an overnight rate, with no credit or term premium.
-- key: date, series, term_days
CREATE TABLE short_rate_deposits (
    date DATE,  -- day of the study
    series VARCHAR,  -- series id
    term_days INTEGER,  -- calendar days to maturity
    start DATE,  -- first day of accrual: the business day after the last fixing
    model VARCHAR,  -- model that made the forecast
    price DOUBLE,  -- per 100 due at maturity
    status VARCHAR  -- ok, or fails_checks where no model passed and this one stands in
);

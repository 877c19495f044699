-- Monthly real rates, effective annual. The process estimated with each is models ou_smm and ou_ml in model_parameters.
-- key: series, month
CREATE TABLE real_rates (
    date DATE,  -- first evening on which the month is known, and the day of its estimate
    series VARCHAR,  -- id of the nominal rate
    month DATE,  -- first day of the month
    nominal_rate DOUBLE,  -- the month's mean
    inflation DOUBLE,  -- growth of the price index over twelve months
    real_rate DOUBLE,  -- (1 + nominal_rate) / (1 + inflation) - 1
    price_index VARCHAR,  -- series that gave the inflation
    status VARCHAR  -- of the estimate that values positions: ok, too_little_history, missing_month, no_mean_reversion, no_variation or not_converged
);

-- Forecasts of the last 126 fixings from an estimate without them, beside two naive forecasts.
-- key: date, series, quantity, horizon_days, method
CREATE TABLE short_rate_forecast_errors (
    date DATE,  -- day of the study
    series VARCHAR,  -- series id
    quantity VARCHAR,  -- rate (mean over the horizon), volatility (root mean square daily shock) or deposit_price
    horizon_days INTEGER,  -- business days after the origin; for a deposit, its term in calendar days
    method VARCHAR,  -- model, historical_mean (of as long a period just before; 126 days for a deposit) or no_change
    model VARCHAR,  -- model under test
    origin DATE,  -- last fixing that the forecasts knew
    forecast DOUBLE,  -- what the method forecast
    observed DOUBLE,  -- what came
    error DOUBLE,  -- observed less forecast
    rmse DOUBLE,  -- root mean square error of the daily rates; null for the other quantities
    status VARCHAR  -- ok, or fails_checks where no model passed and this one stands in
);

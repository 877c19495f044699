-- Each day's covariance matrices, one row a matrix. The view of this name spreads them out.
-- key: date, curve, method
CREATE TABLE covariances (
    date DATE,  -- evening of the forecast
    curve VARCHAR,  -- curve id
    method VARCHAR,  -- direct_ewma, indirect_ewma, indirect_garch or direct_garch
    tenors DOUBLE[],  -- key tenors in years
    triangle DOUBLE[],  -- the lower triangle, row by row; null when the status says why
    status VARCHAR,  -- ok, repaired, ewma_fallback, too_little_history, no_nelson_siegel, no_estimate or failed
    provisional BOOLEAN  -- the day's curve rests on a price that is not a close
);

-- How far each quote lies from the curve used for pricing.
-- key: date, curve, id
CREATE TABLE fit_errors (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    id VARCHAR,  -- security id, a rate's tenor, or a future's expiry or code
    tenor_years DOUBLE,  -- time to its maturity
    error_bp DOUBLE,  -- its yield less the curve's, basis points: positive is cheap
    used BOOLEAN,  -- it took part in the fit
    status VARCHAR,  -- ok, or why it was left out: outlier, too_short, bill, begun or overlapped
    provisional BOOLEAN  -- the day's curve rests on a price that is not a close
);

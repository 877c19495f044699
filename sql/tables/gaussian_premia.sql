-- A zero-coupon bond's instantaneous expected return over the short rate, and its split by factor.
-- key: date, curve, version, days
CREATE TABLE gaussian_premia (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    version VARCHAR,  -- bond or option
    days INTEGER,  -- maturity in business days
    premium DOUBLE,  -- decimal a year; the sum of the next three
    level DOUBLE,  -- the part due to the level factor
    slope DOUBLE,  -- the part due to the slope factor
    curvature DOUBLE,  -- the part due to the curvature factor
    level_weight DOUBLE,  -- signed weight of the level factor; the three weights' sizes sum to one
    slope_weight DOUBLE,  -- signed weight of the slope factor; the three weights' sizes sum to one
    curvature_weight DOUBLE,  -- signed weight of the curvature factor; the three weights' sizes sum to one
    status VARCHAR  -- ok, or no_cdi where the nearest contract stands in for the one-day rate
);

-- The factors of each estimate of the term premium.
-- key: curve, written_on, month, factor
CREATE TABLE _term_premium_factors (
    month DATE,  -- first day of a month in the sample
    curve VARCHAR,  -- curve id
    factor INTEGER,  -- 1 is level, 2 slope, 3 curvature
    written_on DATE,  -- a date or first_made_on in term_premium_estimates
    value DOUBLE,  -- the factor, in standard deviations from its mean
    kernel_variance DOUBLE,  -- its part of the monthly variance of the log pricing kernel
    expected_return DOUBLE  -- its part of the ten-year bond's expected excess return, decimal a month
);

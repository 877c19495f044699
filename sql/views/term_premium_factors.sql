-- What each factor contributes, month by month, under each curve's newest term-premium estimate.
-- key: month, curve, factor
CREATE VIEW term_premium_factors (
    month,  -- first day of a month in the sample
    curve,  -- curve id
    factor,  -- 1 is level, 2 slope, 3 curvature
    estimated_on,  -- newest day of the run that made the estimate
    value,  -- the factor, in standard deviations from its mean
    kernel_variance,  -- its part of the monthly variance of the log pricing kernel
    expected_return,  -- its part of the ten-year bond's expected excess return, decimal a month
    status  -- of the estimate
) AS
WITH newest AS (
    SELECT * FROM stored.term_premium_estimates QUALIFY date = max(date) OVER (PARTITION BY curve)
)
SELECT month, f.curve, factor, newest.date, value, kernel_variance, expected_return, status
FROM stored._term_premium_factors AS f JOIN newest ON f.curve = newest.curve AND written_on = first_made_on;

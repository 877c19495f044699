-- Hypothesis tests in each study of an overnight rate.
-- key: date, series, model, test
CREATE TABLE short_rate_tests (
    date DATE,  -- day of the study
    series VARCHAR,  -- series id
    model VARCHAR,  -- model tested, or rate_statistics and change_statistics for the series itself
    test VARCHAR,  -- adf, kpss, ljung_box_5, restrictions, level_effect, stability_halves, ...
    statistic DOUBLE,  -- test statistic
    degrees_of_freedom INTEGER,  -- of a chi-squared statistic; otherwise null
    p_value DOUBLE,  -- chance of so extreme a statistic under the null hypothesis
    rejected BOOLEAN,  -- the p-value is below the significance in the settings
    status VARCHAR  -- ok
);

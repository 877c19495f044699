-- Every test of one forecast over one span, in one row. The views backtests and method_ranking spread them out.
-- key: date, portfolio, method, confidence, pnl_kind, span
CREATE TABLE backtests (
    date DATE,  -- last day of the span
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    method VARCHAR,  -- VaR method
    confidence DOUBLE,  -- such as 0.99
    pnl_kind VARCHAR,  -- hypothetical or actual
    span VARCHAR,  -- 250d for the last 250 business days, or all since the first forecast
    days INTEGER,  -- days of the span that have both a VaR and a P&L
    missing_days INTEGER,  -- business days of the span that lack either
    exceptions INTEGER,  -- days on which the loss was greater than the VaR
    binomial DOUBLE,  -- exceptions
    binomial_p DOUBLE,  -- its p-value
    kupiec DOUBLE,  -- likelihood ratio
    kupiec_p DOUBLE,  -- its p-value
    z DOUBLE,  -- standardised count
    z_p DOUBLE,  -- its p-value
    ljung_box_4 DOUBLE,  -- Q at four lags
    ljung_box_4_p DOUBLE,  -- its p-value
    ljung_box_8 DOUBLE,  -- Q at eight lags
    ljung_box_8_p DOUBLE,  -- its p-value
    independence DOUBLE,  -- likelihood ratio
    independence_p DOUBLE,  -- its p-value
    conditional_coverage DOUBLE,  -- likelihood ratio
    conditional_coverage_p DOUBLE,  -- its p-value
    time_until_first_failure DOUBLE,  -- likelihood ratio
    time_until_first_failure_p DOUBLE,  -- its p-value
    time_between_failures DOUBLE,  -- sum of likelihood ratios
    time_between_failures_p DOUBLE,  -- its p-value
    es_z2 DOUBLE,  -- Z2 of Acerbi and Szekely
    es_z2_p DOUBLE,  -- its p-value
    traffic_light DOUBLE,  -- exceptions and missing days, on whichever P&L has more
    traffic_light_p DOUBLE,  -- its p-value
    zone VARCHAR,  -- green, amber or red
    multiplier DOUBLE,  -- Basel capital multiplier
    quantile_loss DOUBLE,  -- mean over the compared days
    compared_days INTEGER,  -- days of the span on which every ranked method has a forecast
    official BOOLEAN,  -- the official method and confidence
    status VARCHAR,  -- ok, or missing_days if the span has any
    provisional BOOLEAN  -- the last day rests on a price that is not a close
);

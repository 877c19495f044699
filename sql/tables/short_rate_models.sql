-- How each short-rate model fared in each study. Its estimates are in model_parameters.
-- key: date, series, model
CREATE TABLE short_rate_models (
    date DATE,  -- day of the study
    series VARCHAR,  -- series id
    model VARCHAR,  -- ckls, vasicek, cir, garch, tgarch, egarch, mixed_garch, ...
    loglik DOUBLE,  -- Gaussian log-likelihood with its constant, for decimal rates; null without a fit
    aic DOUBLE,  -- Akaike's criterion, 2 k - 2 loglik
    bic DOUBLE,  -- Schwarz's criterion, k ln n - 2 loglik
    selected BOOLEAN,  -- the best of those that pass the checks
    message VARCHAR,  -- the checks it fails, or why it has no fit
    status VARCHAR  -- ok, fails_checks, non_positive_rates, too_short, not_converged or not_identified
);

-- Every model fitted to a day's quotes. Each day has a nelson_siegel row, whichever model prices.
-- key: date, curve, model
CREATE TABLE curve_fits (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    model VARCHAR,  -- nelson_siegel, svensson, or the interpolation: flat_forward or linear_zero
    pricing BOOLEAN,  -- this is the model used for pricing
    beta0 DOUBLE,  -- level, decimal a year
    beta1 DOUBLE,  -- slope
    beta2 DOUBLE,  -- curvature
    beta3 DOUBLE,  -- second curvature; Svensson only
    tau1 DOUBLE,  -- decay, years
    tau2 DOUBLE,  -- second decay; Svensson only
    compounding VARCHAR,  -- of the rates that the betas give: continuous, unless they are a publisher's
    quotes INTEGER,  -- quotes used
    rmse_bp DOUBLE,  -- root mean square yield error, basis points
    status VARCHAR,  -- ok, poor_fit, too_few_quotes or no_fit
    provisional BOOLEAN  -- rests on a price that is not a close
);

-- What the daily GARCH covariances run forward from, in basis points. Lists run along the tenors or the components.
-- key: date, curve, method
CREATE TABLE _garch_estimates (
    date DATE,  -- day of the estimate
    curve VARCHAR,  -- curve id
    method VARCHAR,  -- indirect_garch or direct_garch
    process VARCHAR,  -- garch or egarch
    axes DOUBLE[],  -- the weights that make the series from the moves, row by row
    parameters DOUBLE[],  -- omega, alpha, gamma and beta of each series; zeros where it did not converge
    converged BOOLEAN[],  -- false where EWMA stands in
    variances DOUBLE[],  -- forecast for the next move
    largest_moves DOUBLE[],  -- in the window of the estimate
    reaction DOUBLE,  -- a of the dynamic correlation; null for the indirect method
    memory DOUBLE,  -- its b
    target DOUBLE[],  -- its long-run matrix, row by row
    state DOUBLE[]  -- its matrix Q for the next move
);

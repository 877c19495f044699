-- The covariance of the next business day's moves in two zero rates, as forecast each evening. Both halves of each matrix are listed.
-- key: date, curve, method, tenor_years, other_tenor_years
CREATE VIEW covariances (
    date,  -- evening of the forecast
    curve,  -- curve id
    method,  -- direct_ewma, indirect_ewma, indirect_garch or direct_garch
    tenor_years,  -- key tenor
    other_tenor_years,  -- key tenor
    covariance,  -- of one day's moves, in decimals squared; null when the status says why
    correlation,  -- null where a rate does not move
    status,  -- ok, repaired, ewma_fallback, too_little_history, no_nelson_siegel, no_estimate or failed
    provisional  -- the day's curve rests on a price that is not a close
) AS
WITH matrix_rows AS (SELECT *, generate_subscripts(tenors, 1) AS i FROM stored.covariances),
cells AS (SELECT *, generate_subscripts(tenors, 1) AS j FROM matrix_rows)
SELECT
    date, curve, method, tenors[i], tenors[j],
    triangle[greatest(i, j) * (greatest(i, j) - 1) // 2 + least(i, j)] AS covariance,
    covariance / nullif(sqrt(triangle[i * (i + 1) // 2] * triangle[j * (j + 1) // 2]), 0),
    status, provisional
FROM cells;

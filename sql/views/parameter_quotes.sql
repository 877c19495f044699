-- Nelson-Siegel or Svensson parameters as a publisher gave them. Those kept out are in quote_flags instead.
-- key: date, curve
CREATE VIEW parameter_quotes (
    date,  -- trading day
    curve,  -- curve id
    beta0,  -- level, decimal a year in the curve's own compounding
    beta1,  -- slope
    beta2,  -- curvature
    beta3,  -- second curvature; null for Nelson-Siegel
    tau1,  -- decay, years
    tau2,  -- second decay; null for Nelson-Siegel
    source,  -- reader that recognised the file
    file_id,  -- the file it came from, as in files.id
    file_row,  -- its row in that file
    status  -- ok, or flagged by a data check and used
) AS
SELECT
    date, curve, beta0, beta1, beta2, beta3, tau1, tau2, source, file_id, file_row,
    CASE WHEN quote_digest IS NULL THEN 'ok' ELSE 'flagged' END
FROM stored.parameter_quotes
LEFT JOIN (
    SELECT quote_digest, bool_or(kept_out) AS kept_out
    FROM stored.quote_flags GROUP BY quote_digest
) ON digest = quote_digest
WHERE kept_out IS NOT TRUE;

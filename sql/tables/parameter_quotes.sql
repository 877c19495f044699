-- Nelson-Siegel or Svensson parameters as a publisher gave them.
-- key: date, curve
CREATE TABLE parameter_quotes (
    date DATE,  -- trading day
    curve VARCHAR,  -- curve id
    beta0 DOUBLE,  -- level, decimal a year in the curve's own compounding
    beta1 DOUBLE,  -- slope
    beta2 DOUBLE,  -- curvature
    beta3 DOUBLE,  -- second curvature; null for Nelson-Siegel
    tau1 DOUBLE,  -- decay, years
    tau2 DOUBLE,  -- second decay; null for Nelson-Siegel
    decimals INTEGER,  -- precision of the file, in its published unit
    source VARCHAR,  -- reader that recognised the file
    source_rank INTEGER,  -- of two sources for one row, the higher rank holds
    file_id VARCHAR,  -- the file it came from, as in files.id
    file_row INTEGER,  -- its row in that file
    digest UBIGINT  -- hash of its key and values
);

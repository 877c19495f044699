-- The term-premium estimate of each curve on the newest day of each run. Its figures are model acm in model_parameters.
-- key: date, curve
CREATE TABLE term_premium_estimates (
    date DATE,  -- newest day of the run
    curve VARCHAR,  -- curve id
    first_made_on DATE,  -- first day with a curve on which this sample was complete
    first_month DATE,  -- first day of the sample's first month
    last_month DATE,  -- first day of its last month
    months INTEGER,  -- months in it
    factors INTEGER,  -- factors used, after dropping any without variance
    sampling VARCHAR,  -- what stands for a month
    short_rate VARCHAR,  -- series id; null for the one-month yield
    status VARCHAR,  -- ok, or the gravest finding
    message VARCHAR  -- every finding
);

-- FRTB: what the previous day's positions made by the risk model's factors alone.
-- key: date, portfolio
CREATE TABLE theoretical_pnl (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    pnl DOUBLE  -- by full revaluation under the day's moves of those factors
);

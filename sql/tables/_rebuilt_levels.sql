-- Index levels accrued from the overnight rate, for the days on which none was published.
-- key: date, series
CREATE TABLE _rebuilt_levels (
    date DATE,  -- business day
    series VARCHAR,  -- series id
    value DOUBLE  -- index level
);

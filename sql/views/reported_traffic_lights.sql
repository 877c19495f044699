-- The traffic light as it was reported. It counts reported exceptions less those set aside, and for a day that has no
-- record, the backtest as it then stood.
-- key: date, portfolio
CREATE VIEW reported_traffic_lights (
    date,  -- last day of the span
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    days,  -- business days in the span, at most 250
    reported_days,  -- how many of them have a record
    exceptions,  -- with missing days, on whichever P&L has more
    zone,  -- green, amber or red
    previous_zone,  -- that of the day before
    multiplier  -- Basel capital multiplier, on 250 days at 99%
) AS
SELECT date, portfolio, days, reported_days, exceptions, zone, previous_zone, multiplier
FROM (
    FROM stored._reported_risk
    QUALIFY reported_at = max(reported_at) OVER (PARTITION BY date, split_part(portfolio, '/', 1))
)
WHERE zone IS NOT NULL;

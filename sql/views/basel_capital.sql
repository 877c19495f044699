-- Basel 2.5: the capital figure for general market risk. Specific, default and migration risk are not in it.
-- key: date, portfolio
CREATE VIEW basel_capital (
    date,  -- valuation date
    portfolio,  -- path such as treasury/ladder; parents have rows of their own
    var,  -- the official method's 99% VaR over ten days
    mean_var,  -- over the last 60 business days
    stressed_var,  -- as in that view
    mean_stressed_var,  -- over the last 60 business days
    exceptions,  -- at 99% in 250 days: as reported, or else as computed
    multiplier,  -- from those
    capital,  -- max(var, multiplier x mean_var) + max(stressed_var, multiplier x mean_stressed_var)
    currency,  -- of all amounts
    status  -- that of stressed_var, or too_little_history before 60 days of both figures and 250 of backtests
) AS
WITH means AS (
    SELECT *, if(count(current_var) OVER recent = 60, avg(current_var) OVER recent, NULL) AS mean_var,
           if(count(var) OVER recent = 60, avg(var) OVER recent, NULL) AS mean_stressed
    FROM stored.stressed_var WINDOW recent AS (PARTITION BY portfolio ORDER BY date ROWS 59 PRECEDING)
),
computed AS (
    SELECT date, portfolio, traffic_light::INTEGER AS computed, official AS is_official
    FROM stored.backtests
    WHERE span = '250d' AND pnl_kind = 'hypothetical' AND days + missing_days = 250
    QUALIFY bool_or(official) OVER (PARTITION BY date, portfolio, method) AND confidence = 0.99
),
counted AS (
    SELECT *, coalesce(if(is_official AND days = 250, exceptions, NULL), computed) AS count,
           multipliers[least(greatest(count, 4), 10) - 3] + 0 * count AS times
    FROM means JOIN stored._basel_multipliers USING (date, portfolio) LEFT JOIN computed USING (date, portfolio)
    LEFT JOIN reported_traffic_lights USING (date, portfolio)
)
SELECT
    date, portfolio, current_var, mean_var, var, mean_stressed, count, times,
    if(times + mean_var + mean_stressed IS NULL, NULL,
       greatest(current_var, times * mean_var) + greatest(var, times * mean_stressed)),
    currency, if(times + mean_var + mean_stressed IS NULL AND var IS NOT NULL, 'too_little_history', status)
FROM counted;

-- The past days that lose most under the official method, where that is fhs or historical.
-- key: date, portfolio, rank
CREATE TABLE worst_scenarios (
    date DATE,  -- evening of the forecast
    portfolio VARCHAR,  -- path such as treasury/ladder
    rank INTEGER,  -- 1 for the worst
    scenario_date DATE,  -- day of the market move
    scale DOUBLE,  -- what that move was multiplied by to reach today's volatility
    pnl DOUBLE,  -- of today's positions; negative for a loss
    status VARCHAR,  -- that of the official figure
    provisional BOOLEAN  -- rests on a price that is not a close
);

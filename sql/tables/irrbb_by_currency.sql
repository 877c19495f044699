-- Banking book: the change in economic value when one currency's curves take a Basel shock.
-- key: date, portfolio, scenario, shocked_currency
CREATE TABLE irrbb_by_currency (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder; parents have rows of their own
    scenario VARCHAR,  -- such as parallel_up
    shocked_currency VARCHAR,  -- whose curves move
    change DOUBLE  -- negative for a loss, in the portfolio's currency; null without shock sizes
);

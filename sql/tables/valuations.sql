-- Each live position once, under its own portfolio.
-- key: date, portfolio, id
CREATE TABLE valuations (
    date DATE,  -- valuation date
    portfolio VARCHAR,  -- path such as treasury/ladder
    id VARCHAR,  -- position id
    type VARCHAR,  -- instrument type
    curve VARCHAR,  -- curve it is valued on
    notional DOUBLE,  -- face value, principal or contracts; negative when short
    pv DOUBLE,  -- value with accrued interest; zero for a future, which is margined daily; null when not valued
    dv01 DOUBLE,  -- loss when all zero rates rise by one basis point
    vega DOUBLE,  -- gain when volatility rises by one basis point; options only
    spread DOUBLE,  -- continuous spread over the curve that meets its price, decimal a year; option-adjusted for a callable bond
    mark VARCHAR,  -- how the value was made: quote, prices_file, position_price, spread, curve, curve_without_basis, margined, or a model's name
    extrapolated BOOLEAN,  -- it matures past the curve's last quote
    currency VARCHAR,  -- of all amounts but local_pv
    status VARCHAR,  -- ok, a caution such as questioned or stale_curve, missing_curve or not_valued
    message VARCHAR,  -- why it has no value, what the caution is, or a note
    provisional BOOLEAN,  -- rests on a price that is not a close
    yield DOUBLE,  -- to maturity at its value, decimal a year, by its market's convention; bonds only
    modified_duration DOUBLE,  -- in years, at that yield
    convexity DOUBLE,  -- in years squared, at that yield
    accrued DOUBLE,  -- the part of pv that is accrued interest; negative when ex-dividend
    mark_date DATE,  -- of the price behind its mark
    local_pv DOUBLE,  -- its value in local_currency
    local_currency VARCHAR,  -- the position's own
    volatility DOUBLE,  -- normal volatility at which it is valued, decimal a year; for a callable bond, of the short rate
    effective_duration DOUBLE,  -- in years, with the option valued again after a shift; callable bonds only
    effective_convexity DOUBLE,  -- in years squared, likewise
    yield_to_worst DOUBLE,  -- the lowest of the yields to each call and to maturity, decimal a year
    futures_price DOUBLE,  -- in points, as the exchange quotes it
    cheapest_to_deliver VARCHAR,  -- the security behind a bond future
    conversion_factor DOUBLE  -- of that security
);

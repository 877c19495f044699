"""What the report asks of the store.

{date} is the report's date, and {through} the last date of a study or an alert that it shows. A query that uses {dates}
or {earliest} keeps the rows of each subject's own latest date: {dates} lists those dates, {earliest} is the first.
{own} is that condition on portfolios in SQL, for a query that limits its rows.
{positions} are the positions with their securities' terms.
"""

from dataclasses import dataclass

BACKTEST_DAYS = 250
MOST_PARTS, MOST_NOT_VALUED, MOST_HOLDINGS = 10, 20, 2000


@dataclass(frozen=True, eq=False)
class Query:
    sql: str
    subject: str


def _positions(table: str, order: str) -> Query:
    """There may be millions, so only the workbook reads these, and only the first of them."""
    return Query(
        f"SELECT * EXCLUDE (_version) FROM stored.{table} WHERE {{own}} ORDER BY portfolio, {order}", "portfolio"
    )


def _largest(table: str, names: tuple[str, ...], amounts: tuple[str, ...]) -> Query:
    """Each portfolio's largest rows by the first amount, and one more than are shown. A last row sums up any others."""
    order = ", ".join((f"abs({amounts[0]}) DESC", *names))
    columns = [*(f"min({name}) AS {name}" for name in names), *(f"sum({name}) AS {name}" for name in amounts)]
    place = f"least(row_number() OVER (PARTITION BY portfolio ORDER BY {order}), {MOST_PARTS + 2})"
    return Query(
        f"""SELECT date, portfolio, {", ".join(columns)}, bool_or(provisional) AS provisional, count(*) AS members
            FROM (SELECT *, {place} AS place FROM stored.{table} WHERE {{own}} AND {amounts[0]} IS NOT NULL)
            GROUP BY date, portfolio, place ORDER BY portfolio, place""",
        "portfolio",
    )


def _day(subject: str, table: str, order: str = "date", where: str = "true") -> Query:
    rows = f"SELECT * EXCLUDE (_version) FROM stored.{table} WHERE date IN ({{dates}}) AND {where}"
    return Query(f"{rows} ORDER BY {subject}, {order}", subject)


def _latest(table: str, subject: str, order: str, where: str = "true") -> Query:
    return Query(
        f"""SELECT * EXCLUDE (_version) FROM stored.{table} WHERE date <= {{through}} AND {where}
            QUALIFY date = max(date) OVER (PARTITION BY {subject}) ORDER BY {subject}, {order}""",
        subject,
    )


CURVE_DATES = Query("SELECT curve, max(date) AS date FROM stored.curves WHERE date <= {date} GROUP BY curve", "curve")
TOP_DATES = Query(
    """SELECT portfolio AS top, max(date) AS date FROM stored.portfolio_totals
       WHERE date <= {date} AND parent IS NULL GROUP BY portfolio""",
    "top",
)
HOLDINGS = Query(
    """SELECT portfolio, curve FROM (
           SELECT portfolio, curve, as_of, bool_or(maturity IS NULL OR maturity > {date}) AS is_live
           FROM {positions} WHERE as_of <= {date} GROUP BY portfolio, curve, as_of
           QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio))
       WHERE curve IS NOT NULL AND is_live""",
    "portfolio",
)
RESULTS = Query(
    """SELECT step, subject, max(date) AS date, arg_max(status, date) AS status, arg_max_null(message, date) AS message
       FROM stored.results WHERE date <= {through} GROUP BY step, subject ORDER BY step, subject""",
    "subject",
)
ALERTS = Query("SELECT * FROM alerts WHERE date <= {through} ORDER BY date DESC, subject, id", "subject")
QUOTE_FLAGS = Query(
    """SELECT * EXCLUDE (_version, quote_digest) FROM stored.quote_flags WHERE date = {date} AND rule <> 'outranked'
       ORDER BY subject, kept_out DESC, item""",
    "subject",
)

TOTALS = _day("portfolio", "portfolio_totals")
RISK = _day("portfolio", "risk", "method, horizon_days, confidence")
VAR_CHANGES = _day("portfolio", "var_changes")
EARLIER_RISK = Query(
    """SELECT c.date, portfolio, r.es FROM stored.var_changes c JOIN stored.risk r USING (portfolio)
       WHERE c.date IN ({dates}) AND r.date = c.previous_date AND r.official""",
    "portfolio",
)
LIMITS = _day("portfolio", "limit_checks", "measure DESC")
PNL = _day("portfolio", "daily_pnl")
VALUATIONS = _positions("valuations", "id")
NOT_VALUED = Query(
    f"""SELECT date, portfolio, id, message FROM stored.valuations WHERE {{own}} AND pv IS NULL
        QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY id) <= {MOST_NOT_VALUED} ORDER BY portfolio, id""",
    "portfolio",
)
KEY_RATES = _day("portfolio", "key_rates", "curve, tenor_years")
STRESS = _day("portfolio", "stress_results", "pnl, scenario")
WORST_SCENARIOS = _day("portfolio", "worst_scenarios", "rank")
POSITION_PARTS = _positions("position_contributions", "abs(var) DESC, held_in, id")
LARGEST_PARTS = _largest("position_contributions", ("held_in", "id"), ("var", "es"))
CHILD_PARTS = _day("portfolio", "subportfolio_contributions", "abs(var) DESC, child")
FACTOR_PARTS = _day("portfolio", "key_rate_contributions", "abs(var) DESC, factor")
CLASS_PARTS = _day("portfolio", "risk_by_class", "abs(var_contribution) DESC, risk_class")
CURRENCY_PARTS = Query(
    "FROM risk_by_currency WHERE date IN ({dates}) ORDER BY portfolio, abs(var_contribution) DESC, local_currency",
    "portfolio",
)
HEDGES = _day("portfolio", "idi_hedges", "curve, expiry")
# The official backtest, with a day that has a record as it was reported.
_TESTED = """(
    SELECT date, portfolio, method, confidence, pnl_kind, if(r.date IS NULL, b.var, r.var) AS var, es,
           if(r.date IS NULL, b.pnl, r.pnl) AS pnl,
           if(r.date IS NULL, b.exception, r.exception OR unconfirmed) AS exception,
           official, status, coalesce(r.provisional, b.provisional) AS provisional, r.date IS NOT NULL AS as_reported,
           set_aside_for
    FROM stored.backtest_days AS b LEFT JOIN reported_pnl AS r USING (date, portfolio, pnl_kind) WHERE official)"""
TESTED_DAY = Query(f"FROM {_TESTED} WHERE date IN ({{dates}}) ORDER BY portfolio, pnl_kind DESC", "portfolio")
_LAST_DAYS = f"""(FROM {_TESTED} WHERE date BETWEEN {{date}} - 400 AND {{date}}
                  QUALIFY row_number() OVER (PARTITION BY portfolio, pnl_kind ORDER BY date DESC) <= {BACKTEST_DAYS})"""
TESTED_DAYS = Query(f"FROM {_LAST_DAYS} ORDER BY portfolio, pnl_kind DESC, date", "portfolio")
REPORTED = Query("FROM reported_risk WHERE date IN ({dates}) ORDER BY portfolio", "portfolio")
REPORTED_LIMITS = Query("FROM reported_limits WHERE date IN ({dates}) ORDER BY portfolio, measure DESC", "portfolio")
REPORTED_LIGHTS = Query("FROM reported_traffic_lights WHERE date IN ({dates}) ORDER BY portfolio", "portfolio")
SIGN_OFFS = _day("portfolio", "sign_offs", "signed_at")
POSITION_PNL = _positions("position_pnl", "id")
LARGEST_PNL = _largest("position_pnl", ("id",), ("hypothetical",))
FACTOR_PNL = Query("FROM factor_pnl WHERE date IN ({dates}) ORDER BY portfolio, abs(pnl) DESC, factor", "portfolio")
LARGEST_HOLDINGS = Query(
    f"""SELECT shown.*, hypothetical, as_of, coupon, maturity, issuer, tags
        FROM (SELECT date, portfolio, id, type, notional, pv, dv01, currency, status, message, provisional
              FROM stored.valuations WHERE {{own}}
              ORDER BY pv IS NOT NULL, abs(coalesce(dv01, 0)) DESC, abs(pv) DESC, portfolio, id LIMIT {MOST_HOLDINGS}
        ) AS shown
        LEFT JOIN (FROM stored.position_pnl WHERE {{own}}) USING (date, portfolio, id)
        LEFT JOIN (SELECT portfolio, max(as_of) AS as_of FROM stored.positions WHERE as_of <= {{date}} GROUP BY 1)
            USING (portfolio)
        LEFT JOIN (SELECT portfolio, id, as_of, coupon, maturity, issuer, tags FROM {{positions}})
            USING (portfolio, id, as_of)
        ORDER BY portfolio, id""",
    "portfolio",
)
TRACK_RECORD = Query(
    f"""SELECT max(date) AS date, portfolio, pnl_kind, list(date::VARCHAR ORDER BY date) AS dates,
               list(round(var, 2) ORDER BY date) AS var, list(round(pnl, 2) ORDER BY date) AS pnl,
               list(exception ORDER BY date) AS exceptions, count(*) FILTER (status = 'missing') AS missing,
               count(*) FILTER (status = 'incomplete') AS incomplete, count(*) FILTER (provisional) AS provisional
        FROM (FROM {_TESTED} WHERE date BETWEEN {{earliest}} - 400 AND {{date}}
              QUALIFY row_number() OVER (PARTITION BY portfolio, pnl_kind ORDER BY date DESC) <= {BACKTEST_DAYS})
        GROUP BY portfolio, pnl_kind ORDER BY portfolio, pnl_kind DESC""",
    "portfolio",
)
BACKTESTS = Query(
    """SELECT * FROM backtests WHERE date IN ({dates}) AND (official OR span = '250d' AND pnl_kind = 'hypothetical')
       QUALIFY bool_or(official) OVER (PARTITION BY date, portfolio, confidence)
       ORDER BY portfolio, span, pnl_kind DESC, official DESC, method, test""",
    "portfolio",
)
RANKING = Query(
    """SELECT * FROM method_ranking WHERE date IN ({dates}) AND span = '250d' AND pnl_kind = 'hypothetical'
       ORDER BY portfolio, confidence, rank, method""",
    "portfolio",
)

STRESSED_VAR = _day("portfolio", "stressed_var")
BASEL_CAPITAL = Query("FROM basel_capital WHERE date IN ({dates}) ORDER BY portfolio", "portfolio")
BASEL_DAYS = Query(
    """SELECT * EXCLUDE (_version) FROM stored.stressed_var WHERE date <= {date}
       QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY date DESC) <= 60 ORDER BY portfolio, date""",
    "portfolio",
)
FRTB_ES = _day("portfolio", "frtb_es", "risk_class")
FRTB_HORIZONS = _day("portfolio", "frtb_es_by_horizon", "risk_class, basis, horizon_days")
DESK_TESTS = _day("portfolio", "frtb_desk_tests")
ATTRIBUTED_DAYS = Query(
    f"""SELECT date, portfolio, hypothetical, pnl AS theoretical
        FROM stored.theoretical_pnl JOIN stored.daily_pnl USING (date, portfolio)
        WHERE date <= {{date}} AND hypothetical + pnl IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY portfolio ORDER BY date DESC) <= {BACKTEST_DAYS} ORDER BY 2, 1""",
    "portfolio",
)
FUND_VAR = _day("portfolio", "fund_var", "regime")
FUND_TESTS = _day("portfolio", "fund_tests", "regime")
IRRBB = _day("portfolio", "irrbb")
IRRBB_BY_CURRENCY = _day("portfolio", "irrbb_by_currency", "scenario, shocked_currency")

CURVES = _day("curve", "curves")
FITS = _day("curve", "curve_fits", "pricing DESC, model")
FIT_ERRORS = _day("curve", "fit_errors", "tenor_years, id")
ZERO_RATES = _day("curve", "zero_rates", "tenor_years")
ZERO_MOVES = _day("curve", "zero_moves", "tenor_years")
BOND_QUOTES = Query("FROM bond_quotes WHERE date IN ({dates}) ORDER BY curve, id", "curve")
RATE_QUOTES = Query("FROM rate_quotes WHERE date IN ({dates}) AND kind = 'par' ORDER BY curve, tenor_years", "curve")
COVARIANCES = Query(
    "SELECT * FROM covariances WHERE date IN ({dates}) ORDER BY curve, method, tenor_years, other_tenor_years", "curve"
)
TERM_PREMIA = _day("curve", "term_premia", "tenor_months")
PREMIUM_HISTORY = Query(
    """SELECT date, curve, fitted, risk_neutral, premium, premium_low, premium_high, status, provisional
       FROM stored.term_premia
       WHERE tenor_months = 120 AND date BETWEEN {date} - INTERVAL 15 YEAR AND {date}
       QUALIFY date = max(date) OVER (PARTITION BY curve, date_trunc('week', date)) ORDER BY curve, date""",
    "curve",
)
PREMIUM_SAMPLE = Query(
    """FROM term_premium_history WHERE tenor_months = 120 AND date <= {date} AND estimated_on <= {through}
       QUALIFY date = max(date) OVER (PARTITION BY curve, date_trunc('month', date)) ORDER BY curve, date""",
    "curve",
)
_WEEKLY = "QUALIFY date = max(date) OVER (PARTITION BY curve, date_trunc('week', date))"
GAUSSIAN_STATES = Query(f"FROM gaussian_states WHERE date <= {{date}} {_WEEKLY} ORDER BY curve, version, date", "curve")
GAUSSIAN_PREMIA = _day("curve", "gaussian_premia", "version, days")
OPTION_PRICES = _day("curve", "gaussian_option_prices", "version, expiry, strike, is_call")
IMPLIED_VOLATILITIES = _day("curve", "implied_volatilities", "expiry, strike, is_call")
OPTION_COMPARISON = _latest("gaussian_comparison", "curve", "version, name")

FIXINGS = Query(
    "SELECT date, series, value, status FROM fixings WHERE date <= {date} "
    "QUALIFY row_number() OVER (PARTITION BY series ORDER BY date DESC) <= 250 ORDER BY series, date",
    "series",
)
SHORT_RATE_STUDIES = _latest("short_rate_studies", "series", "date")
SHORT_RATE_FORECASTS = _day("series", "short_rate_forecasts", "horizon_days")
SHORT_RATE_MODELS = _day("series", "short_rate_models", "bic, model")
REAL_RATES = Query(
    "SELECT * EXCLUDE (_version) FROM stored.real_rates WHERE date <= {through} ORDER BY series, month", "series"
)
REAL_RATE_PROCESSES = _latest("model_parameters", "subject", "model DESC, name", "model IN ('ou_smm', 'ou_ml')")
REAL_RATE_CONTRACTS = Query(
    """SELECT v.* EXCLUDE (_version), p.strike, p.floor_strike, p.maturity
       FROM (FROM stored.valuations WHERE date IN ({dates}) AND starts_with(type, 'real_rate')) v
       ASOF JOIN (FROM stored.positions WHERE starts_with(type, 'real_rate')) p
           ON v.portfolio = p.portfolio AND v.id = p.id AND v.date >= p.as_of
       ORDER BY v.portfolio, v.id""",
    "portfolio",
)

SLOWEST = (
    ALERTS, TRACK_RECORD, TESTED_DAY, FACTOR_PNL, BACKTESTS, RANKING, BOND_QUOTES, COVARIANCES, PREMIUM_HISTORY,
    PREMIUM_SAMPLE, FIXINGS, REPORTED, TESTED_DAYS,
)  # fmt: skip
"""In the order in which a report needs them."""

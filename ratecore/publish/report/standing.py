"""How each portfolio and curve stands on the report's date: its own date, and what to beware of."""

from dataclasses import dataclass

from ratecore.publish.report import queries
from ratecore.publish.report.day import Day, Row, top_of
from ratecore.publish.report.parts import Mark, Tone, joined, mark, marks_of
from ratecore.risk.rules import measure_name
from ratecore.text import count


@dataclass(frozen=True)
class Light:
    zone: str
    exceptions: int
    days: int
    multiplier: float | None


def measure_of(check: Row) -> str:
    name = measure_name(check.measure)
    return name[0].upper() + name[1:]


def official_risk(day: Day, portfolio: str) -> Row | None:
    return next((row for row in day.of(queries.RISK, portfolio) if row.official), None)


def es_change(day: Day, portfolio: str) -> float | None:
    now, before = official_risk(day, portfolio), day.one(queries.EARLIER_RISK, portfolio)
    return None if now is None or before is None or None in (now.es, before.es) else now.es - before.es


def traffic_light(day: Day, portfolio: str) -> Light | None:
    """As reported; for a backfilled date, as computed."""
    if reported := day.one(queries.REPORTED_LIGHTS, portfolio):
        return Light(reported.zone, reported.exceptions, reported.days, reported.multiplier)
    rows = (r for r in day.of(queries.BACKTESTS, portfolio) if r.official and r.span == "250d" and r.verdict)
    lights = (
        Light(r.verdict, r.statistic, r.days + r.missing_days, r.multiplier) for r in rows if r.test == "traffic_light"
    )
    return next(lights, None)


def worst_stress(day: Day, portfolio: str) -> Row | None:
    return next((row for row in day.of(queries.STRESS, portfolio) if row.pnl is not None), None)


def exception_marks(day: Day, portfolio: str) -> tuple[Mark, ...]:
    kinds = [row.pnl_kind for row in day.of(queries.TESTED_DAY, portfolio) if row.exception]
    return (Mark("exception on actual P&L" if kinds == ["actual"] else "exception", "bad"),) if kinds else ()


def pnl_marks(day: Day, portfolio: str) -> tuple[Mark, ...]:
    """After days without prices the P&L covers them all, and must not pass for one day's."""
    pnl, curves = day.one(queries.PNL, portfolio), day.curves_held.get(top_of(portfolio))
    marks = exception_marks(day, portfolio)
    if pnl is None or pnl.hypothetical is None or not curves:
        return marks
    days = day.days_behind(pnl.previous_date, curves, pnl.date)
    return (*marks, Mark(f"over {days:,} days", "warn")) if days > 1 else marks


def portfolio_lag(day: Day, portfolio: str) -> int:
    top = top_of(portfolio)
    return day.days_behind(day.top_dates[top], day.curves_held.get(top, ())) if top in day.top_dates else 0


def portfolio_marks(day: Day, portfolio: str) -> tuple[Mark, ...]:
    totals = day.one(queries.TOTALS, portfolio)
    if totals is None:
        return (mark("no_result"),)
    lag = portfolio_lag(day, portfolio)
    age = _age(lag, "bad") if totals.date < day.date else ()
    return joined(age, marks_of(totals, official_risk(day, portfolio)))


def curve_lag(day: Day, curve: str) -> int:
    return day.days_behind(day.curve_dates[curve], [curve]) if curve in day.curve_dates else 0


def curve_marks(day: Day, curve: str) -> tuple[Mark, ...]:
    built = day.one(queries.CURVES, curve)
    if built is None:
        return (Mark("no curve", "bad"),)
    age = _age(curve_lag(day, curve), _lateness(day, curve)) if built.date < day.date else ()
    return joined(age, marks_of(built))


def _lateness(day: Day, curve: str) -> Tone:
    """A curve that nothing is valued on may be history only, or published some days after its date."""
    if any(curve in curves for curves in day.curves_held.values()):
        return "bad"
    own = day.settings.deadlines.curves.get(curve)
    is_excused = (own and not own.enabled) or curve_lag(day, curve) <= day.settings.deadlines.lag_of(curve)
    return "quiet" if is_excused else "warn"


def _age(lag: int, tone: Tone) -> tuple[Mark, ...]:
    return (Mark(f"{count(lag, 'trading day')} behind", tone) if lag else mark("market_closed"),)

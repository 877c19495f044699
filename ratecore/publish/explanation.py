"""Why a portfolio's P&L was what it was, and why its VaR moved, from the stored results."""

import datetime as dt
import difflib
from collections.abc import Iterator
from dataclasses import dataclass

from ratecore.errors import RatecoreError
from ratecore.store.snapshot import Snapshot

VAR_CAUSES = {
    "positions": "Trades",
    "ageing": "Ageing and today's prices",
    "volatility": "Volatility",
    "scenarios": "Scenarios entering or leaving",
    "method": "Change of method",
}
_ON_THE_DAY = "date = $2 AND portfolio = $1"
_BELOW = "date = $2 AND starts_with(portfolio || '/', $1 || '/')"
_VAR_BY = """
    SELECT {name}, coalesce(now.var, 0) - coalesce(was.var, 0) AS change
    FROM (FROM {view} WHERE date = $2 AND portfolio = $1) AS now
    FULL JOIN (FROM {view} WHERE portfolio = $1 AND date = (SELECT previous_date FROM var_changes WHERE {day})) AS was
    USING ({key}) WHERE change <> 0 AND EXISTS (FROM var_changes WHERE {day})"""
_OF_POSITION = "id || if({0} = $1, '', ' (' || {0}[len($1) + 2:] || ')')"
_SECTIONS = {
    "pnl_by_position": f"SELECT {_OF_POSITION.format('portfolio')}, hypothetical FROM position_pnl WHERE {_BELOW}",
    "pnl_by_factor": f"SELECT factor, pnl FROM factor_pnl WHERE {_ON_THE_DAY}",
    "var_change_by_position": _VAR_BY.format(
        name=_OF_POSITION.format("held_in"), view="position_contributions", key="held_in, id", day=_ON_THE_DAY
    ),
    "var_change_by_factor": _VAR_BY.format(name="factor", view="key_rate_contributions", key="factor", day=_ON_THE_DAY),
}
_WORST = "SELECT scenario_date FROM worst_scenarios WHERE portfolio = ? AND date = ? ORDER BY rank"


@dataclass(frozen=True)
class Explanation:
    """Each section's amounts add up to the P&L or to the change in VaR, and come with the largest first."""

    date: dt.date
    previous_date: dt.date
    currency: str
    status: str
    var: float | None
    sections: dict[str, list[tuple[str, float | None]]]
    entered: list[dt.date]  # the worst scenarios, by the date of their moves
    left: list[dt.date]


def explanation(store: Snapshot, portfolio: str, date: dt.date | None) -> Explanation:
    date = _date(store, portfolio, date)
    given = [portfolio, date]
    pnl = store.arrow(f"FROM daily_pnl WHERE {_ON_THE_DAY}", given).to_pylist()[0]
    changes = store.arrow(f"FROM var_changes WHERE {_ON_THE_DAY}", given).to_pylist()
    risk = store.rows(f"SELECT var, status FROM risk WHERE official AND {_ON_THE_DAY}", given)
    by_sql = {
        name: sorted(store.rows(sql, given), key=lambda row: (-abs(row[1] or 0), row[0]))
        for name, sql in _SECTIONS.items()
    }
    sections = {
        "pnl_by_cause": [(name, pnl[name]) for name in ("level", "slope", "curvature", "spread", "volatility", "rest")],
        **{name: rows for name, rows in by_sql.items() if name.startswith("pnl")},
        "var_change_by_cause": [cause for change in changes for cause in var_causes(change)],
        **{name: rows for name, rows in by_sql.items() if name.startswith("var")},
    }
    was, now = ([day for (day,) in store.rows(_WORST, [portfolio, each])] for each in (pnl["previous_date"], date))
    status = ", ".join(dict.fromkeys([pnl["status"], *(row[1] for row in risk), *["provisional"] * pnl["provisional"]]))
    entered, left = ([day for day in ours if theirs and day not in theirs] for ours, theirs in ((now, was), (was, now)))
    return Explanation(
        date, pnl["previous_date"], pnl["currency"], status, risk[0][0] if risk else None, sections, entered, left
    )


def var_causes(change: dict[str, float | None]) -> Iterator[tuple[str, float | None]]:
    """From a row of `var_changes`."""
    if change["ageing"] is None:
        yield from (("Trades", change["positions"]), ("The market", change["market"]))
    else:
        yield from ((label, change[name]) for name, label in VAR_CAUSES.items() if name != "method" or change[name])


def _date(store: Snapshot, portfolio: str, date: dt.date | None) -> dt.date:
    dates: list[dt.date] = [day for (day,) in store.rows("SELECT date FROM daily_pnl WHERE portfolio = ?", [portfolio])]
    if not dates:
        known = [name for (name,) in store.rows("SELECT DISTINCT portfolio FROM portfolio_totals ORDER BY 1")]
        if portfolio in known or not known:
            raise RatecoreError(f"{portfolio} has no P&L yet: that takes two valued days")
        nearest = difflib.get_close_matches(portfolio, known, 1, 0)[0]
        raise RatecoreError(f"there is no portfolio {portfolio!r}; the nearest is {nearest}")
    if date is not None and date not in dates:
        raise RatecoreError(
            f"{portfolio} has no P&L for {date}; the nearest date is {min(dates, key=lambda day: abs(day - date))}"
        )
    return date or max(dates)

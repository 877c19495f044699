"""An evening's results as rows of the risk tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import chain
from typing import Any

import numpy as np

from ratecore.curves.key_tenors import KEY_TENOR_LABELS, KEY_TENORS
from ratecore.products.book import parent_of
from ratecore.products.valuation import Valuation
from ratecore.risk.assessment import Assessment, FigureKey
from ratecore.risk.day_change import DayChange, Evening
from ratecore.risk.explain import PARTS
from ratecore.risk.forecasts import Simulated

WORST_SCENARIOS = 5
_NEGLIGIBLE = 1e-9  # of a total: rounding, not risk


class Rows:
    """Gathers rows a few at a time and joins them into columns. A single value stands for all rows added with it."""

    def __init__(self) -> None:
        self._pieces: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
        self.count = 0

    def add(self, table: str, count: int, **columns: Any) -> None:
        """A column must be always an array, always a list or tuple, or always a single value."""
        if count:
            self._pieces[table].append((count, columns))
            self.count += count

    def tables(self) -> dict[str, dict[str, Any]]:
        tables = {}
        for table, pieces in self._pieces.items():
            counts = np.array([count for count, _ in pieces])
            tables[table] = {name: _joined([piece[name] for _, piece in pieces], counts) for name in pieces[0][1]}
        return tables


def _joined(values: list[Any], counts: np.ndarray) -> Any:
    import pyarrow as pa

    if isinstance(values[0], np.ndarray):
        return np.concatenate(values)
    if isinstance(values[0], list | tuple):
        return list(chain.from_iterable(values))
    single = np.array(values) if isinstance(values[0], np.datetime64) else values
    return pa.array(single, from_pandas=True).take(np.repeat(np.arange(len(counts)), counts))


def add_evening(rows: Rows, evening: Evening, official: FigureKey) -> None:
    valuation = evening.valuation
    _add_valuations(rows, valuation)
    for found in evening.portfolios.values():
        common = {"date": valuation.date, "portfolio": found.portfolio, "provisional": found.provisional}
        nested = {**common, "parent": parent_of(found.portfolio)}
        _add_totals(rows, nested, found, valuation)
        _add_figures(rows, nested, found, official)
        _add_key_rates(rows, nested, found)
        _add_stress(rows, nested, found)
        _add_limits(rows, common, found)
        if found.contributions is not None:
            official_rows = {**common, "status": found.official.status}
            _add_contributions(rows, official_rows, found, valuation)
            _add_worst_scenarios(rows, official_rows, found)


def add_day_change(rows: Rows, before: Evening, today: Evening, change: DayChange) -> None:
    dates = {"date": today.valuation.date, "previous_date": before.valuation.date}
    for name, pnl in change.pnl.items():
        rows.add(
            "daily_pnl",
            1,
            **dates,
            portfolio=name,
            parent=parent_of(name),
            hypothetical=pnl.hypothetical,
            **dict(zip(PARTS, pnl.parts.tolist(), strict=True)),
            currency=before.portfolios[name].currency,
            status=pnl.status,
            provisional=pnl.provisional,
        )
    for name, var in change.var.items():
        rows.add(
            "var_changes",
            1,
            **dates,
            portfolio=name,
            change=var.market + var.positions,
            market=var.market,
            positions=var.positions,
            status=var.status,
            provisional=before.portfolios[name].provisional or today.portfolios[name].provisional,
        )


def _add_valuations(rows: Rows, valuation: Valuation) -> None:
    live, book = valuation.live, valuation.book
    status, message, currency = (np.empty(len(live), object) for _ in range(3))
    status[:] = "ok"
    status[valuation.stale] = "stale_curve"
    if valuation.problems:
        status[~valuation.valued] = "not_valued"
        status[valuation.lacks_curve] = "missing_curve"
        message[list(valuation.problems)] = list(valuation.problems.values())
    for curve in book.on_curve.keys() & book.markets.keys():
        currency[book.on_curve[curve]] = book.markets[curve].currency
    columns = {name: getattr(book.trades, name) for name in ("portfolio", "id", "type", "curve", "notional")}
    columns |= {name: getattr(valuation, name) for name in ("pv", "dv01", "vega", "spread", "mark")}
    columns |= {"extrapolated": valuation.extrapolated, "provisional": valuation.provisional}
    columns |= {"currency": currency, "status": status, "message": message}
    count = int(np.count_nonzero(live))
    rows.add("valuations", count, date=valuation.date, **{name: column[live] for name, column in columns.items()})


def _add_totals(rows: Rows, common: Mapping[str, Any], found: Assessment, valuation: Valuation) -> None:
    span = valuation.book.spans[found.portfolio]
    live, valued = np.count_nonzero(valuation.live[span]), np.count_nonzero(valuation.valued[span])
    figures = {"pv": found.pv, "dv01": found.dv01, "currency": found.currency, "status": found.status}
    rows.add("portfolio_totals", 1, **common, positions=live, not_valued=live - valued, **figures)


def _add_figures(rows: Rows, common: Mapping[str, Any], found: Assessment, official: FigureKey) -> None:
    methods, confidences, horizons = zip(*found.figures, strict=True)
    figures = found.figures.values()
    rows.add(
        "risk",
        len(figures),
        **common,
        method=methods,
        confidence=confidences,
        horizon_days=horizons,
        var=[figure.var for figure in figures],
        es=[figure.es for figure in figures],
        currency=found.currency,
        official=[key == official for key in found.figures],
        status=[figure.status for figure in figures],
    )


def _add_key_rates(rows: Rows, common: Mapping[str, Any], found: Assessment) -> None:
    if found.exposure is None:
        return
    for curve, dv01 in zip(found.exposure.curves, found.exposure.key_rate_dv01, strict=True):
        kept = dv01.nonzero()[0]
        figures = {"curve": curve, "tenor_years": KEY_TENORS[kept], "dv01": dv01[kept]}
        rows.add("key_rates", len(kept), **common, **figures, status=found.status)


def _add_stress(rows: Rows, common: Mapping[str, Any], found: Assessment) -> None:
    results = found.stresses
    rows.add(
        "stress_results",
        len(results),
        **common,
        scenario=[each.scenario for each in results],
        kind=[each.kind for each in results],
        pnl=[each.pnl for each in results],
        window_start=[each.start for each in results],
        window_end=[each.end for each in results],
        status=[each.fault or found.status for each in results],
    )


def _add_limits(rows: Rows, common: Mapping[str, Any], found: Assessment) -> None:
    for check in found.limits:
        figures = {"value": check.value, "limit_value": check.limit.amount, "usage": check.usage}
        rows.add(
            "limit_checks", 1, **common, measure=check.limit.measure, **figures, state=check.state, status=check.status
        )


def _add_contributions(rows: Rows, common: Mapping[str, Any], found: Assessment, valuation: Valuation) -> None:
    exposure, parts = found.exposure, found.contributions
    assert exposure is not None and parts is not None
    own = valuation.valued[exposure.span].nonzero()[0]
    trades, (var, es) = valuation.book.trades, parts.positions[own].T
    held_in, ids = trades.portfolio[exposure.span][own], trades.id[exposure.span][own]
    rows.add("position_contributions", len(own), **common, held_in=held_in, id=ids, var=var, es=es)
    if parts.children.keys() != {found.portfolio}:
        children = [name for name in parts.children if valuation.live[valuation.book.spans[name]].any()]
        var, es = np.array([parts.children[name] for name in children]).T
        rows.add("subportfolio_contributions", len(children), **common, child=children, var=var, es=es)
    kept = (np.abs(parts.factors).max(axis=1) > _NEGLIGIBLE * abs(found.official.es)).nonzero()[0]
    names, curves, tenors = _factors(exposure.curves, tuple(factor.name for factor in exposure.extras))
    var, es = parts.factors[kept].T
    labels = {"factor": names[kept], "curve": curves[kept], "tenor_years": tenors[kept]}
    rows.add("key_rate_contributions", len(kept), **common, **labels, var=var, es=es)


def _add_worst_scenarios(rows: Rows, common: Mapping[str, Any], found: Assessment) -> None:
    forecast = found.official_forecast
    if isinstance(forecast, Simulated) and forecast.dates is not None and forecast.scales is not None:
        worst = forecast.worst_first[:WORST_SCENARIOS]
        figures = {"scenario_date": forecast.dates[worst], "scale": forecast.scales[worst], "pnl": forecast.pnl[worst]}
        rows.add("worst_scenarios", len(worst), **common, rank=np.arange(1, len(worst) + 1), **figures)


@cache
def _factors(curves: tuple[str, ...], extras: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The name, curve and tenor of each row of `Contributions.factors`."""
    others = [*extras, "convexity"]
    names = [f"{curve} {label}" for curve in curves for label in KEY_TENOR_LABELS] + others
    owners = [curve for curve in curves for _ in KEY_TENORS] + [None] * len(others)
    tenors = np.concatenate([np.tile(KEY_TENORS, len(curves)), np.full(len(others), np.nan)])
    return np.array(names, object), np.array(owners, object), tenors

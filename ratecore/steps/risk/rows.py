"""An evening's results as rows of the risk tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ratecore.conventions.compounding import BASIS_POINT
from ratecore.curves.curve import KEY_TENORS
from ratecore.market.factors import Factor, MoveKind, RiskClass
from ratecore.pipeline.step import Rows
from ratecore.products.book import parent_of
from ratecore.products.exposure import Portfolio
from ratecore.products.valuation import Valuation
from ratecore.risk.assessment import Assessment, FigureKey
from ratecore.risk.day_change import BookRisk, DayChange, VarChanges
from ratecore.risk.explain import CAUSES, PARTS
from ratecore.risk.forecasts import Simulated
from ratecore.risk.limits import LimitCheck
from ratecore.status import CAUTIONS, Status

TABLES = (
    "valuations", "portfolio_totals", "risk", "key_rates", "position_contributions", "subportfolio_contributions",
    "key_rate_contributions", "worst_scenarios", "var_changes", "stress_results", "limit_checks", "daily_pnl",
    "risk_by_class", "sensitivities", "quote_sensitivities", "pnl_by_class", "position_pnl", "_factor_moves",
)  # fmt: skip
WORST_SCENARIOS = 5
_BUMPS = {MoveKind.ABSOLUTE: BASIS_POINT, MoveKind.RELATIVE: 0.01}
_NEGLIGIBLE = 1e-9  # of a total: rounding, not risk
_LAST_DIGITS = 1e-12  # the same for figures that are not estimated by bumping
_CONVEXITY = Factor("convexity", RiskClass.RATES)  # labels the last row of `Contributions.factors`


def add_risk(rows: Rows, day: BookRisk, official: FigureKey) -> None:
    valuation = day.valuation
    _add_valuations(rows, valuation)
    for risk in day.portfolios.values():
        common = {"date": valuation.date, "portfolio": risk.portfolio.name, "provisional": risk.portfolio.provisional}
        nested = {**common, "parent": parent_of(risk.portfolio.name)}
        _add_totals(rows, nested, risk, valuation)
        _add_figures(rows, nested, risk, official)
        _add_key_rates(rows, nested, risk)
        _add_sensitivities(rows, nested, risk)
        _add_classes(rows, nested, risk)
        _add_stress(rows, nested, risk)
        for check in risk.limits:
            add_limit(rows, risk.portfolio, check)
        if risk.contributions is not None:
            official_rows = {**common, "status": risk.official.status}
            _add_contributions(rows, official_rows, risk, valuation)
            _add_worst_scenarios(rows, official_rows, risk)


def add_pnl(rows: Rows, before: BookRisk, date: np.datetime64, change: DayChange) -> None:
    dates = {"date": date, "previous_date": before.valuation.date}
    _add_position_pnl(rows, date, before.valuation, change)
    factors = [factor for factor, size in change.moves.items() if size]
    sizes = [change.moves[factor] / _BUMPS[factor.kind] for factor in factors]
    top = next(iter(before.portfolios), None)
    rows.add("_factor_moves", len(factors), date=date, top=top, factor=[each.id for each in factors], move=sizes)
    for name, pnl in change.pnl.items():
        rows.add(
            "daily_pnl",
            1,
            **dates,
            portfolio=name,
            parent=parent_of(name),
            hypothetical=pnl.hypothetical,
            **dict(zip(PARTS, pnl.parts.tolist(), strict=True)),
            currency=before.portfolios[name].portfolio.currency,
            status=pnl.status,
            provisional=pnl.provisional,
        )
        if pnl.classes is not None:
            moved = np.flatnonzero(np.abs(pnl.classes) > _LAST_DIGITS * np.abs(pnl.classes).max())
            common = {"date": date, "portfolio": name, "parent": parent_of(name)}
            figures = {"risk_class": np.array(list(RiskClass), object)[moved], "pnl": pnl.classes[moved]}
            rows.add("pnl_by_class", len(moved), **common, **figures, status=pnl.status, provisional=pnl.provisional)


def add_var_changes(rows: Rows, date: np.datetime64, previous: np.datetime64, changes: VarChanges) -> None:
    for name, var in changes.items():
        rows.add(
            "var_changes",
            1,
            date=date,
            previous_date=previous,
            portfolio=name,
            change=var.market + var.positions,
            market=var.market,
            positions=var.positions,
            **{name: getattr(var, name) for name in ("method", "ageing", "scenarios", "volatility")},
            status=var.status,
            provisional=var.provisional,
        )


def _add_position_pnl(rows: Rows, date: np.datetime64, before: Valuation, change: DayChange) -> None:
    live, trades = before.live, before.book.trades
    known, held_in = change.positions.known[live], trades["portfolio"][live]
    parts = np.where(known, change.positions.parts[:, live], np.nan)
    provisional = {name for name, pnl in change.pnl.items() if pnl.provisional}
    rows.add(
        "position_pnl",
        len(known),
        date=date,
        portfolio=held_in,
        id=trades["id"][live],
        hypothetical=parts[: len(CAUSES)].sum(axis=0),
        carry=parts[-2],
        remarking=parts[-1],
        status=np.array([Status.NOT_VALUED, Status.OK], object)[known.astype(int)],
        provisional=np.fromiter(map(provisional.__contains__, held_in), bool, len(known)),
    )


def _add_valuations(rows: Rows, valuation: Valuation) -> None:
    live, book = valuation.live, valuation.book
    status = np.array([*CAUTIONS, Status.OK], object)[valuation.ranks]
    if valuation.problems:
        status[~valuation.valued] = Status.NOT_VALUED
        status[valuation.lacks_curve] = Status.MISSING_CURVE
    columns = {name: book.trades[name] for name in ("portfolio", "id", "type", "notional")}
    columns |= {
        name: getattr(valuation, name) for name in ("pv", "dv01", "vega", "mark", "extrapolated", "provisional")
    }
    columns |= {"curve": book.curves, "spread": valuation.own(RiskClass.SPREAD)}
    reporting = book.conventions.reporting
    columns |= {"local_pv": valuation.local_pv, "local_currency": book.currencies}
    columns |= {
        "currency": np.full(len(live), reporting, object) if reporting else book.currencies,
        "status": status,
        "message": valuation.messages,
        "volatility": valuation.own(RiskClass.VOLATILITY),
        "cheapest_to_deliver": valuation.cheapest_to_deliver,
    }
    columns |= {"mark_date": valuation.mark_date, **valuation.analytics}
    count = int(np.count_nonzero(live))
    rows.add("valuations", count, date=valuation.date, **{name: column[live] for name, column in columns.items()})


def _add_totals(rows: Rows, common: Mapping[str, Any], risk: Assessment, valuation: Valuation) -> None:
    span = valuation.book.spans[risk.portfolio.name]
    live, valued = np.count_nonzero(valuation.live[span]), np.count_nonzero(valuation.valued[span])
    figures = {
        "pv": risk.portfolio.pv,
        "dv01": risk.portfolio.dv01,
        "currency": risk.portfolio.currency,
        "status": risk.portfolio.status,
    }
    rows.add("portfolio_totals", 1, **common, positions=live, not_valued=live - valued, **figures)


def _add_figures(rows: Rows, common: Mapping[str, Any], risk: Assessment, official: FigureKey) -> None:
    methods, confidences, horizons = zip(*risk.figures, strict=True)
    var, es, statuses = zip(*risk.figures.values(), strict=True)
    rows.add(
        "risk",
        len(methods),
        **common,
        method=methods,
        confidence=confidences,
        horizon_days=horizons,
        var=var,
        es=es,
        currency=risk.portfolio.currency,
        official=[key == official for key in risk.figures],
        status=statuses,
    )


def _add_key_rates(rows: Rows, common: Mapping[str, Any], risk: Assessment) -> None:
    if (exposure := risk.portfolio.exposure) is None:
        return
    for curve, quotes, slopes in exposure.quote_sensitivities():
        kept = np.flatnonzero(np.abs(slopes) > _NEGLIGIBLE * np.abs(slopes).max())
        figures = {"curve": curve, "quote": np.array(quotes, object)[kept], "dv01": -BASIS_POINT * slopes[kept]}
        rows.add("quote_sensitivities", len(kept), **common, **figures, status=risk.portfolio.status)
    for curve in exposure.index.nominal_curves:
        dv01 = -BASIS_POINT * exposure.sensitivities[exposure.index.columns(curve)]
        kept = dv01.nonzero()[0]
        figures = {"curve": curve, "tenor_years": KEY_TENORS[kept], "dv01": dv01[kept]}
        rows.add("key_rates", len(kept), **common, **figures, status=risk.portfolio.status)


def _add_sensitivities(rows: Rows, common: Mapping[str, Any], risk: Assessment) -> None:
    if (exposure := risk.portfolio.exposure) is None:
        return
    kept = exposure.sensitivities.nonzero()[0]
    factors = list(map(exposure.index.factors.__getitem__, kept))
    rows.add(
        "sensitivities",
        len(kept),
        **common,
        factor=[factor.id for factor in factors],
        risk_class=[factor.risk_class for factor in factors],
        value=exposure.sensitivities[kept] * [_BUMPS[factor.kind] for factor in factors],
        status=risk.portfolio.status,
    )


def _add_classes(rows: Rows, common: Mapping[str, Any], risk: Assessment) -> None:
    for risk_class, figure in risk.classes.items():
        var, es = risk.contributions.classes[risk_class].tolist() if risk.contributions else (np.nan, np.nan)
        figures = {"var": figure.var, "es": figure.es, "var_contribution": var, "es_contribution": es}
        rows.add("risk_by_class", 1, **common, risk_class=risk_class, **figures, status=figure.status)


def _add_stress(rows: Rows, common: Mapping[str, Any], risk: Assessment) -> None:
    results = risk.stresses
    rows.add(
        "stress_results",
        len(results),
        **common,
        scenario=[each.scenario for each in results],
        kind=[each.kind for each in results],
        pnl=[each.pnl for each in results],
        window_start=[each.start for each in results],
        window_end=[each.end for each in results],
        status=[each.status(risk.portfolio.status) for each in results],
    )


def add_limit(rows: Rows, portfolio: Portfolio, check: LimitCheck) -> None:
    key = {"date": portfolio.date, "portfolio": portfolio.name, "measure": check.limit.measure}
    figures = {"value": check.value, "limit_value": check.limit.amount, "usage": check.usage, "state": check.state}
    rows.add("limit_checks", 1, **key, **figures, status=check.status, provisional=portfolio.provisional)


def _add_contributions(rows: Rows, common: Mapping[str, Any], risk: Assessment, valuation: Valuation) -> None:
    exposure, parts = risk.portfolio.exposure, risk.contributions
    assert exposure is not None and parts is not None
    own = valuation.valued[exposure.span].nonzero()[0]
    trades, (var, es) = valuation.book.trades, parts.positions[own].T
    held_in, ids = trades["portfolio"][exposure.span][own], trades["id"][exposure.span][own]
    rows.add("position_contributions", len(own), **common, held_in=held_in, id=ids, var=var, es=es)
    if parts.children.keys() != {risk.portfolio.name}:
        children = [name for name in parts.children if valuation.live[valuation.book.spans[name]].any()]
        var, es = np.array([parts.children[name] for name in children]).T
        rows.add("subportfolio_contributions", len(children), **common, child=children, var=var, es=es)
    kept = (np.abs(parts.factors).max(axis=1) > _NEGLIGIBLE * abs(risk.official.es)).nonzero()[0]
    factors = list(map((*exposure.index.factors, _CONVEXITY).__getitem__, kept))
    var, es = parts.factors[kept].T
    labels = {
        "factor": [factor.id for factor in factors],
        "curve": [factor.curve for factor in factors],
        "tenor_years": np.array([factor.tenor for factor in factors]),
    }
    rows.add("key_rate_contributions", len(kept), **common, **labels, var=var, es=es)


def _add_worst_scenarios(rows: Rows, common: Mapping[str, Any], risk: Assessment) -> None:
    forecast = risk.official_forecast
    if isinstance(forecast, Simulated) and forecast.dates is not None and forecast.scales is not None:
        worst = forecast.worst_first[:WORST_SCENARIOS]
        figures = {"scenario_date": forecast.dates[worst], "scale": forecast.scales[worst], "pnl": forecast.pnl[worst]}
        rows.add("worst_scenarios", len(worst), **common, rank=np.arange(1, len(worst) + 1), **figures)

"""Alerts for what the record holds and no step has raised, as when the VaR that a loss passed has been restated."""

from collections.abc import Iterator

from ratecore.pipeline.step import Alert, Origin, Severity
from ratecore.risk.backtests.exception_tests import ZONES
from ratecore.risk.rules import measure_name
from ratecore.store.snapshot import Snapshot


def missing_alerts(store: Snapshot) -> list[Alert]:
    """A step's own alert says more, so it serves if it is grave enough. But its count for a zone may be another."""
    if not (wanted := [*_breaches(store), *_exceptions(store), *_zone_changes(store)]):
        return []
    raised = store.rows(
        "SELECT id, severity, message FROM parquet._alerts WHERE id IN ?", [[each.id for each in wanted]]
    )
    known = {*raised, *((name, severity, "") for name, severity, _ in raised)}
    return [
        each for each in wanted if (each.id, each.severity, each.message * (each.kind == "zone_change")) not in known
    ]


def _breaches(store: Snapshot) -> Iterator[Alert]:
    sql = "SELECT date, portfolio, measure, value, limit_value FROM reported_limits WHERE state = 'breach'"
    for date, portfolio, measure, value, limit in store.rows(sql):
        text = f"{portfolio} was over its {measure_name(measure)} limit: {value:,.0f} against {limit:,.0f}."
        text += " See the view reported_limits."
        yield Alert(date, "limit_breach", "critical", portfolio, text, measure, origin=Origin.RECORD)


def _exceptions(store: Snapshot) -> Iterator[Alert]:
    sql = "SELECT date, portfolio, pnl_kind, pnl, var, unconfirmed FROM reported_pnl WHERE exception OR unconfirmed"
    for date, portfolio, kind, pnl, var, unconfirmed in store.rows(sql):
        text = "Unconfirmed, as it rests on provisional prices: " * unconfirmed
        text += f"{portfolio} lost {-pnl:,.0f} on {date} ({kind} P&L), past the VaR of {var:,.0f} that was reported"
        text += " the day before. See the view reported_pnl."
        severity: Severity = "warning" if unconfirmed else "critical"
        yield Alert(date, "var_exception", severity, portfolio, text, kind, origin=Origin.RECORD)


def _zone_changes(store: Snapshot) -> Iterator[Alert]:
    sql = """SELECT date, portfolio, previous_zone, zone, exceptions, days, multiplier FROM reported_traffic_lights
             WHERE zone <> previous_zone"""
    for date, portfolio, before, zone, exceptions, days, multiplier in store.rows(sql):
        text = f"The VaR of {portfolio}, as reported, moved from the {before} zone to {zone}: its exceptions and "
        text += f"missing days number {exceptions:,} in the last {days:,}."
        text += f" The multiplier is {multiplier:.2f}." if multiplier else ""
        eased = ZONES.index(zone) < ZONES.index(before)
        severity: Severity = "info" if eased else "critical" if zone == "red" else "warning"
        yield Alert(
            date, "zone_change", severity, portfolio, f"{text} See the view reported_pnl.", origin=Origin.RECORD
        )

"""The alerts that belong to a date's report, and the earlier ones that are still open."""

from collections.abc import Sequence

from ratecore.publish.digest import SEVERITIES
from ratecore.publish.report import queries
from ratecore.publish.report.day import Day, Row, top_of
from ratecore.publish.report.figures import short_date, words
from ratecore.publish.report.parts import Cell, Exhibit, Line, anchor_of, mark

ONGOING = ("missing_prices", "task_failed", "unused_setting")
"""Conditions that hold until they are cleared, however long ago they began."""


def is_current(day: Day, alert: Row) -> bool:
    if alert.backfilled and not (day.previous < alert.date <= day.date):
        return False
    own_date = day.top_dates.get(top_of(alert.subject)) or day.curve_dates.get(alert.subject)
    is_news = day.news_since is not None and alert.raised_at > day.news_since
    still_holds = alert.state in ("open", "acknowledged") and (
        is_news or alert.kind in ONGOING or alert.date == own_date
    )
    return bool(alert.date > day.previous or still_holds)


def current_alerts(day: Day, subject: str | None = None) -> list[Row]:
    """Open ones first, and the gravest of those."""
    alerts = day.all(queries.ALERTS) if subject is None else day.of(queries.ALERTS, subject)
    return sorted(
        (alert for alert in alerts if is_current(day, alert)),
        key=lambda alert: (alert.state != "open", -SEVERITIES.index(alert.severity), alert.subject, alert.kind),
    )


def earlier_alerts(day: Day) -> list[Row]:
    unexplained = (alert for alert in day.all(queries.ALERTS) if alert.state == "open" and not alert.backfilled)
    return [alert for alert in unexplained if not is_current(day, alert)]


def link_to(day: Day, subject: str) -> str:
    if day.of(queries.TOTALS, subject):
        return anchor_of("portfolio", subject)
    if subject in day.curve_dates:
        return anchor_of("curve", subject)
    return anchor_of("series", subject) if subject in day.studied_series else ""


def subject_exhibits(day: Day, subject: str) -> list[Exhibit]:
    alerts = current_alerts(day, subject)
    return [alert_table(day, "Alerts", alerts)] if alerts else []


def alert_table(day: Day, title: str, alerts: Sequence[Row], anchor: str = "", most: int = 300) -> Exhibit:
    """A table with an `anchor` is on the overview, and so names each alert's subject."""
    with_subject = bool(anchor)
    lines = []
    for alert in alerts[:most]:
        state = () if alert.state == "open" else (mark(alert.state),)
        note = f" Explained by {alert.acknowledged_by}: {alert.note}" if alert.note else ""
        cells = [
            Cell(style="when", marks=(mark(alert.severity), *state)),
            Cell(short_date(alert.date), "when"),
            *([Cell(alert.subject, "name", link=link_to(day, alert.subject))] if with_subject else []),
            Cell(kind_of(alert), "when"),
            Cell(alert.message + note, "prose"),
            Cell(alert.id, "code"),
        ]
        lines.append(Line(cells, "alert" if alert.state == "open" else "alert settled"))
    headings = ["Severity", "Date", *(["Subject"] if with_subject else []), "Kind", "What happened", "Id"]
    notes = [f"And {len(alerts) - most:,} more: `ratecore alerts` lists all."] if len(alerts) > most else []
    units = "explain one with `ratecore alerts ack ID --note TEXT`" if with_subject else ""
    return Exhibit(title, units, headings, lines, notes=notes, wide=True, anchor=anchor)


def kind_of(alert: Row) -> str:
    text = words(alert.kind)
    return f"VaR{text[3:]}" if text.startswith("var ") else text.capitalize()

"""The morning's three questions: is the data complete, are we within limits, and what needs attention."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ratecore.publish.digest import SEVERITIES
from ratecore.publish.report import alerts, queries, standing
from ratecore.publish.report.day import Day, Row
from ratecore.publish.report.figures import percent, short_date, words
from ratecore.publish.report.parts import TONES, Bar, Mark, Tone, anchor_of, gravest, joined, mark, marks_of
from ratecore.status import Status
from ratecore.text import count

_DATA_ALERTS = ("missing_prices", "missing_fixings", "task_failed", "file_refused")
_NO_CURVE = ("too_few_quotes", "no_fit")


@dataclass(frozen=True)
class Finding:
    subject: str
    text: str = ""
    marks: tuple[Mark, ...] = ()
    link: str = ""
    bar: Bar | None = None

    @property
    def tone(self) -> Tone:
        return gravest((each.tone for each in self.marks), "quiet")


@dataclass(frozen=True)
class Answer:
    """One of the three questions with its answer. `anchor` links to the table with the details."""

    question: str
    headline: str
    tone: Tone
    findings: Sequence[Finding] = ()
    note: str = ""
    anchor: str = ""


def answers(day: Day) -> list[Answer]:
    questions = {
        "Is the data complete?": _completeness,
        "Are we within limits?": _limits,
        "What needs attention?": _attention,
    }
    return [
        day.section(question, partial(answer, day, question), _unanswered) for question, answer in questions.items()
    ]


def _unanswered(question: str, why: str) -> Answer:
    return Answer(question, "Not known", "bad", note=why)


def _completeness(day: Day, question: str) -> Answer:
    findings = sorted(_data_findings(day), key=lambda finding: TONES.index(finding.tone))
    tones = Counter(finding.tone for finding in findings)
    totals = [row for row in day.all(queries.TOTALS) if row.parent is None]
    held, lacking = sum(row.positions for row in totals), sum(row.not_valued for row in totals)
    note = f"{held - lacking:,} of {count(held, 'position')} valued." if totals else "No positions are valued."
    anchor = "markets" if day.curves else ""
    if tones["bad"]:
        return Answer(question, f"No: {count(tones['bad'], 'problem')}", "bad", findings, note, anchor)
    if tones["warn"]:
        return Answer(question, f"With {count(tones['warn'], 'reservation')}", "warn", findings, note, anchor)
    if not day.curves:
        return Answer(question, "No prices yet", "quiet", findings, note)
    return Answer(question, "Yes", "good", findings, note, anchor)


def _data_findings(day: Day) -> Iterator[Finding]:
    for alert in alerts.current_alerts(day):
        if alert.kind in _DATA_ALERTS and alert.state in ("open", "acknowledged"):
            tone: Tone = "quiet" if alert.kind == "file_refused" and alert.state != "open" else "bad"
            yield Finding(alert.subject, short_date(alert.date), (Mark(alerts.kind_of(alert).lower(), tone),), "alerts")
    for result in day.all(queries.RESULTS):
        if result.status == Status.FAILED or (result.step == "curves" and result.status in _NO_CURVE):
            when, link = f"{result.step}, {short_date(result.date)}", alerts.link_to(day, result.subject)
            yield Finding(result.subject, when, (Mark(words(result.status), "bad"),), link)
    for curve in day.curves:
        kept_out = sum(flag.kept_out for flag in day.of(queries.QUOTE_FLAGS, curve))
        marks = standing.curve_marks(day, curve) + ((Mark(f"{kept_out:,} kept out"),) if kept_out else ())
        yield Finding(curve, short_date(day.curve_dates.get(curve)), marks, alerts.link_to(day, curve))
    yield from _portfolio_findings(day)


def _portfolio_findings(day: Day) -> Iterator[Finding]:
    """What a portfolio shares with its parent is said once, of the parent."""
    by_portfolio = {portfolio: standing.portfolio_marks(day, portfolio) for portfolio in day.portfolios}
    for portfolio, marks in by_portfolio.items():
        inherited = by_portfolio.get(portfolio.rpartition("/")[0], ())
        if own := tuple(each for each in marks if each not in inherited):
            yield Finding(portfolio, "", own, alerts.link_to(day, portfolio))


def limit_marks(day: Day, check: Row) -> tuple[Mark, ...]:
    stale = (Mark(f"as of {short_date(check.date)}"),) if standing.portfolio_lag(day, check.portfolio) else ()
    return joined(() if check.state == "within" else (mark(check.state),), stale, marks_of(check))


def limit_bar(check: Row) -> Bar:
    return Bar(0, round(100 * min(max(check.usage or 0, 0), 1), 1), mark(check.state).tone)


def ranked_limits(day: Day) -> list[Row]:
    return sorted(day.all(queries.LIMITS), key=lambda c: (c.state != "breach", c.state != "unknown", -(c.usage or 0)))


def _unchecked(day: Day) -> list[str]:
    """Portfolios whose limits nothing was held against: they have no result, or their name is misspelt."""
    misspelt = {a.subject for a in alerts.current_alerts(day) if a.kind == "unused_setting" and a.state != "cleared"}
    known = {*day.portfolios, *misspelt}
    limited = [name for name, each in day.settings.risk.rules_on(day.date).limits.items() if each and name in known]
    return [name for name in limited if not day.of(queries.LIMITS, name)]


def _limits(day: Day, question: str) -> Answer:
    checks, unchecked = ranked_limits(day), _unchecked(day)
    findings = [Finding(name, "", (Mark("not checked"),)) for name in unchecked] + [
        Finding(
            f"{check.portfolio} · {standing.measure_of(check)}",
            percent(check.usage, 0),
            limit_marks(day, check),
            anchor_of("portfolio", check.portfolio),
            limit_bar(check),
        )
        for check in checks
    ]
    findings.sort(key=lambda finding: TONES.index(finding.tone))
    states = Counter(check.state for check in checks)
    unknown = len(unchecked) + sum(
        check.state == "unknown" or standing.portfolio_lag(day, check.portfolio) > 0 for check in checks
    )
    note, anchor = (f"{count(len(checks), 'limit')} checked.", "limits") if checks else ("", "")
    if states["breach"]:
        return Answer(question, f"No: {states['breach']:,} breached", "bad", findings, note, anchor)
    if unknown:
        return Answer(question, f"Not known for {unknown:,}", "warn", findings, note, anchor)
    if states["warning"]:
        return Answer(question, f"Yes, but {states['warning']:,} close", "warn", findings, note, anchor)
    if checks:
        return Answer(question, "Yes", "good", findings, note, anchor)
    return Answer(question, "No limits apply", "quiet", note="Set them under [risk.limits] in ratecore.toml.")


def _attention(day: Day, question: str) -> Answer:
    current = [alert for alert in alerts.current_alerts(day) if alert.state == "open"]
    alike = Counter((alert.subject, alerts.kind_of(alert), alert.severity) for alert in current)
    findings = [
        Finding(subject, kind if times == 1 else f"{kind} × {times:,}", (mark(severity),), "alerts")
        for (subject, kind, severity), times in alike.items()
    ]
    counts = Counter(alert.severity for alert in current)
    headline = ", ".join(f"{counts[severity]:,} {severity}" for severity in reversed(SEVERITIES) if counts[severity])
    earlier = alerts.earlier_alerts(day)
    critical = sum(alert.severity == "critical" for alert in earlier)
    note = f"{count(len(earlier), 'earlier alert')} still open, {critical:,} critical." if earlier else ""
    tone = gravest((finding.tone for finding in findings), "quiet" if earlier else "good")
    anchor = "alerts" if current else "earlier" if earlier else ""
    return Answer(question, headline or ("Nothing new" if earlier else "Nothing"), tone, findings, note, anchor)

"""What a command says when it has ingested or run."""

import datetime as dt
import io
from collections import defaultdict
from contextlib import redirect_stdout, suppress

from ratecore.cli.output import print_rows, printable, say
from ratecore.ingest.receiver import Intake
from ratecore.nightly.run import Night
from ratecore.pipeline.executor import Outcome
from ratecore.store.manifest import DamagedStore
from ratecore.store.snapshot import Snapshot
from ratecore.text import count
from ratecore.workspace import Workspace

_MOST_ALERTS, _MOST_NOTES, _MOST_PORTFOLIOS = 5, 20, 30
_LATEST_VAR = """
    SELECT date, portfolio, method, confidence, currency, var, es, status, provisional FROM risk WHERE official
    QUALIFY date = max(date) OVER (PARTITION BY split_part(portfolio, '/', 1))
    ORDER BY string_split(portfolio, '/')"""
_NEW_ALERTS = """
    SELECT date, severity, subject, message FROM alerts
    WHERE raised_at >= ? AND state = 'open' AND NOT backfilled AND kind <> 'file_refused'
    ORDER BY date DESC, severity, id"""


def print_intake(intake: Intake) -> None:
    groups = defaultdict(list)
    for entry in intake.accepted:
        groups[entry.subjects or "no data"].append(entry)
    for subjects, entries in groups.items():
        dates = sorted(str(date) for entry in entries for date in (entry.first_date, entry.last_date) if date)
        when = f", {' to '.join(dict.fromkeys((dates[0], dates[-1])))}" if dates else ""
        rows, changed = sum(e.row_count for e in entries), sum(e.changed_rows for e in entries)
        name = printable(subjects if len(subjects) < 80 else f"{subjects[:76]} ...")
        print(f"{name}: {count(len(entries), 'file')}, {count(rows, 'row')}, {changed:,} new or changed{when}")
    _print_notes(intake)
    if intake.repeats:
        which = printable(intake.repeats[0]) if len(intake.repeats) == 1 else count(len(intake.repeats), "file")
        print(f"Taken before, so nothing changes: {which}. `ratecore ingest --again` applies a file once more.")
    for refusal in intake.refusals:
        say(printable(f"Refused {refusal.name}: {refusal.reason}"))


def _print_notes(intake: Intake) -> None:
    """Once each, however many files of an archive share it."""
    files = defaultdict(list)
    for entry in intake.accepted:
        for note in (entry.notes or "").splitlines():
            files[note].append(entry.name)
    for note, names in list(files.items())[:_MOST_NOTES]:
        print(printable(f"  {names[0] if len(names) == 1 else count(len(names), 'file')}: {note}"))
    if len(files) > _MOST_NOTES:
        print(f"  ... and {count(len(files) - _MOST_NOTES, 'more note')} in the view files.")


def print_new_alerts(workspace: Workspace, since: dt.datetime) -> None:
    with workspace.store.snapshot() as store:
        alerts = store.rows(_NEW_ALERTS, [since])
    if alerts:
        more = f"; the latest {_MOST_ALERTS} (`ratecore alerts` lists all)" if len(alerts) > _MOST_ALERTS else ""
        print(f"\n{count(len(alerts), 'new alert')}{more}:")
    for date, severity, subject, message in alerts[:_MOST_ALERTS]:
        print(printable(f"  {date} {severity} {subject}: {message}"))


def print_night(workspace: Workspace, night: Night, since: dt.datetime | None) -> None:
    print_intake(night.intake)
    outcome = night.outcome
    withdrawn = f", withdrew {outcome.withdrawn:,}" if outcome.withdrawn else ""
    did_work = outcome.computed or outcome.withdrawn or outcome.failures
    print(f"Computed {count(outcome.computed, 'result')}{withdrawn}." if did_work else "Nothing was due.")
    with suppress(DamagedStore), workspace.store.snapshot() as store:  # it is among the failures
        _print_var(store)
        if since:
            print_new_alerts(workspace, since)
    if night.report:
        print(f"\nReport: {night.report}")
    for failure in outcome.failures:
        say(printable(failure))


def idle_summary(workspace: Workspace, night: Night) -> str:
    """What a run that follows this one prints if nothing is due."""
    with redirect_stdout(io.StringIO()) as printed:
        print_night(workspace, Night(Intake(), Outcome(), night.report), None)
    return printed.getvalue()


def _print_var(store: Snapshot) -> None:
    rows = [
        (date, portfolio, f"{method} {100 * level:g}%", currency, var, es, status + (", provisional" if early else ""))
        for date, portfolio, method, level, currency, var, es, status, early in store.rows(_LATEST_VAR)
    ]
    if rows:
        print()
        print_rows(("date", "portfolio", "method", "currency", "VaR", "ES", "status"), rows[:_MOST_PORTFOLIOS])
    if len(rows) > _MOST_PORTFOLIOS:
        print(f"... and {count(len(rows) - _MOST_PORTFOLIOS, 'more portfolio')} in the report.")
    if not rows and not store.rows("SELECT 1 FROM stored.positions LIMIT 1"):
        print("No positions yet: ingest a positions file to get a VaR.")

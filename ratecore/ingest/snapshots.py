"""Storing positions. A snapshot replaces all that was known for its portfolio and date."""

import datetime as dt
import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from ratecore.ingest.completion import completed_trades
from ratecore.ingest.merge import to_frame
from ratecore.pipeline.inputs import Context
from ratecore.pipeline.step import Alert
from ratecore.products.book import lineage, parent_of
from ratecore.store.transaction import Writing
from ratecore.text import count

_SNAPSHOT = ["portfolio", "as_of"]
_MOST_REASONS, _NAMED = 8, 3
_LEAST_FOR_A_TYPO = 5  # letters; in a shorter name another letter makes another name, as in desk/a and desk/b


def merge_positions(writing: Writing, offered: pd.DataFrame) -> int:
    """Store one file's snapshots where they differ from the stored ones; return how many rows that is."""
    sql = (
        "SELECT portfolio, as_of, digest, _version FROM stored.positions WHERE portfolio IN ? AND as_of BETWEEN ? AND ?"
    )
    bounds = [list(offered["portfolio"].unique()), offered["as_of"].min().date(), offered["as_of"].max().date()]
    stored = to_frame(writing.snapshot.arrow(sql, bounds))
    before = stored.groupby(_SNAPSHOT).indices
    changed: list[int] = []
    for snapshot, at in offered.groupby(_SNAPSHOT).indices.items():
        old = stored.iloc[before.get(snapshot, [])]
        if set(old["digest"]) != set(offered["digest"].iloc[at]):
            writing.retire(old["_version"])
            changed.extend(at)
    writing.add("positions", offered.iloc[sorted(changed)].drop(columns="arrival"))
    writing.flush()
    return len(changed)


def near_names(writing: Writing, offered: pd.DataFrame, file_name: str, file_id: str, today: dt.date) -> list[Alert]:
    """A misspelt portfolio is a new book, and leaves the old one in force beside it."""
    stored = {
        node
        for (name,) in writing.snapshot.rows("SELECT DISTINCT portfolio FROM stored.positions")
        for node in lineage(name)
    }
    named = {node for name in offered["portfolio"].unique() for node in lineage(name)}
    absent = defaultdict(list)
    for name in sorted(stored - named):
        absent[parent_of(name)].append(name)
    alerts = []
    for name in sorted(named - stored):
        for other in [
            each for each in absent[parent_of(name)] if _is_near(name.rpartition("/")[2], each.rpartition("/")[2])
        ][:1]:
            text = (
                f"{file_name} brings the new portfolio {name}, whose name is nearly {other}. If it is that one, the "
                f"positions now count twice: `ratecore withdraw {file_id}`, and ingest it with the right name."
            )
            alerts.append(Alert(today, "similar_portfolio", "warning", name, text, file_id))
    return alerts


def _is_near(one: str, other: str) -> bool:
    """The same but for case and punctuation, or a letter added, lost, changed or swapped. Numbers tell books apart."""
    one, other = (re.sub(r"[\W_]", "", name.casefold()) for name in (one, other))
    if re.findall(r"\d+", one) != re.findall(r"\d+", other) or abs(len(one) - len(other)) > 1:
        return False
    if len(one) != len(other):
        shared = sum(block.size for block in difflib.SequenceMatcher(None, one, other).get_matching_blocks())
        return shared == min(len(one), len(other))
    at = [place for place in range(len(one)) if one[place] != other[place]]
    swapped = len(at) == 2 and at[1] == at[0] + 1 and one[at[0]] == other[at[1]] and one[at[1]] == other[at[0]]
    return not at or swapped or (len(at) == 1 and len(one) >= _LEAST_FOR_A_TYPO and at[0] < len(one) - 1)


def notes_on_positions(context: Context, file_ids: Iterable[str]) -> Iterator[tuple[str, str]]:
    """By file id: which positions cannot be valued, as far as their terms show, and on which curves the others are."""
    trades, origin = completed_trades(context, file_ids)
    unvalued = defaultdict[str, dict[str, list[int]]](lambda: defaultdict(list))
    for row, reason in sorted(context.settings.conventions().all_faults(trades).items()):
        unvalued[origin["file_id"][row]][reason].append(row)
    for file_id, reasons in unvalued.items():
        commonest = sorted(reasons.items(), key=lambda each: -len(each[1]))
        for reason, rows in commonest[:_MOST_REASONS]:
            named = ", ".join(f"{trades['id'][row]} in row {origin['file_row'][row]}" for row in rows[:_NAMED])
            more, stop = ", ..." * (len(rows) > _NAMED), "." * (not reason.endswith(("?", ".")))
            yield file_id, f"{count(len(rows), 'position')} not valued ({named}{more}): {reason}{stop}"
        if rest := sum(len(rows) for _, rows in commonest[_MOST_REASONS:]):
            yield (
                file_id,
                f"{count(rest, 'more position')} not valued, for other reasons; `ratecore inspect` lists them.",
            )
    guessed = ~trades.lacks("curve") & origin["is_found"]
    for (file_id, curve), number in Counter(
        zip(origin["file_id"][guessed], trades["curve"][guessed], strict=True)
    ).items():
        yield (
            file_id,
            f"{count(number, 'position')} without a curve: as things stand, {curve} is used. `--as` names another.",
        )

"""Rows that a file itself shows to be impossible: a date still to come, or two values for one quote.

They stay in the archived file and out of the store, each with an alert; positions dated ahead get only the alert.
Checks that need history are a step.
"""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Flags
from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.ingest.merge import published_values, row_hashes
from ratecore.pipeline.step import Alert
from ratecore.settings.root import Settings
from ratecore.store.schema import schema

_NAMED = 5
_EARLIEST_ZONE = "Pacific/Kiritimati"


@dataclass(frozen=True)
class Sifted:
    possible: pd.DataFrame
    future: pd.DataFrame
    alerts: list[Alert]


def sift(table: str, rows: pd.DataFrame, names: Mapping[str, str], settings: Settings, now: dt.datetime) -> Sifted:
    """`names` gives each file's name by its id; `now` carries a zone."""
    subject, label = INPUT_TABLES[table].subject, INPUT_TABLES[table].label
    if label:
        rows, subject = rows.assign(label=label), "label"
    ahead = _in_the_future(rows, subject, settings, now)
    future, rows = rows[ahead], rows[~ahead]
    rows = rows.assign(quote=row_hashes(rows, ["arrival", *schema().tables[table].key]))
    distinct = rows[
        ~pd.Series(row_hashes(rows, ["quote", *(name for name, _ in INPUT_TABLES[table].values)]))
        .duplicated()
        .to_numpy()
    ]
    clash = distinct["quote"].duplicated(keep=False)
    alerts = []
    for (file_id, name), group in future.groupby(["file_id", subject]):
        text = f"{names[file_id]} has {name} quotes dated in the future, which were kept out"
        text += f": {_listed(table, group, settings)}. Check the file's dates."
        alerts.append(Alert(now.date(), "future_date", "warning", name, text, file_id))
    for (file_id, name, date), group in distinct[clash].groupby(["file_id", subject, "date"]):
        text = f"{names[file_id]} gives one {name} quote different values, all kept out"
        text += f": {_listed(table, group, settings)}. Ingest the right value."
        alerts.append(Alert(date.date(), "conflicting_duplicates", "warning", name, text, file_id))
    return Sifted(distinct[~clash].drop(columns=["quote", "label"], errors="ignore"), future, alerts)


def future_snapshots(
    positions: pd.DataFrame, file_name: str, file_id: str, settings: Settings, now: dt.datetime
) -> list[Alert]:
    """A book may be dated ahead on purpose, so it is stored. But a mistyped date would leave the old book in force."""
    ahead = positions[_in_the_future(positions.assign(date=positions["as_of"]), "portfolio", settings, now)]
    alerts = []
    for row in ahead.sort_values("file_row").drop_duplicates("portfolio").itertuples():
        text = (
            f"{file_name} has positions of {row.portfolio} dated ahead, on {row.as_of.date()} (row {row.file_row}). "
            "They are stored, and do not count until then. If the date is wrong, "
            f"`ratecore withdraw {file_id}` and ingest them with the right one."
        )
        alerts.append(Alert(now.date(), "future_snapshot", "warning", row.portfolio, text, file_id))
    return alerts


def _in_the_future(rows: pd.DataFrame, subject: str, settings: Settings, now: dt.datetime) -> Flags:
    ahead = np.zeros(len(rows), bool)
    all_dates = rows["date"].to_numpy("datetime64[D]")
    for name, at in rows.groupby(subject).indices.items():
        series = settings.all_series.get(name) if subject != "portfolio" else None
        place = series or (settings.all_markets.get(name) if subject == "curve" else None)
        today = np.datetime64(now.astimezone(ZoneInfo(place.time_zone if place else _EARLIEST_ZONE)).date())
        dates = all_dates[at]
        if series and (series.published_ahead or series.frequency == "weekly"):
            # These are announced some days before `available_on` counts them as known.
            dates = series.available_on(dates) - np.timedelta64(14, "D")
        ahead[at] = dates > today
    return ahead


def _listed(table: str, rows: pd.DataFrame, settings: Settings) -> str:
    key = [
        name for name in schema().tables[table].key if name != INPUT_TABLES[table].subject or INPUT_TABLES[table].label
    ]
    shown = rows.sort_values([*key, "file_row"]).head(2 * _NAMED)
    described = []
    for (_, row), values in zip(shown.iterrows(), published_values(table, shown, settings), strict=True):
        quote = " ".join(_word(name, row[name]) for name in key)
        described.append(f"{quote} at {next(iter(values[~np.isnan(values)]), np.nan):.10g} (row {row['file_row']})")
    return ", ".join(described) + (f" and {len(rows) - len(shown)} more" if len(rows) > len(shown) else "")


def _word(column: str, value: object) -> str:
    if column == "is_call":
        return "call" if value else "put"
    if column.endswith("_years"):
        return f"{value:.4g}Y"
    return str(value.date() if isinstance(value, pd.Timestamp) else value)

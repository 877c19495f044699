"""The level of the IDI on any day: as published, else accrued from the CDI."""

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Flags, Floats
from ratecore.conventions.idi import IDI_BASE_DATES, IDI_BASE_LEVEL, rebuild_idi
from ratecore.ingest import inputs
from ratecore.pipeline.step import Context

CDI = "brl.cdi"


def index_levels(context: Context, series: str, dates: Dates) -> Floats:
    """The level known on each date's evening, or NaN.

    A day without a published level accrues the CDI from the last one before it, or from the index's base date. That
    needs every fixing in between.
    """
    known = inputs.fixings(context, series)
    anchors, bases, available = known.dates, known.values, known.available
    if series in IDI_BASE_DATES and not (anchors <= IDI_BASE_DATES[series]).any():
        anchors, available = (np.insert(days, 0, IDI_BASE_DATES[series]) for days in (anchors, available))
        bases = np.insert(bases, 0, IDI_BASE_LEVEL)
    levels, published = np.full(len(dates), np.nan), np.zeros(len(dates), dtype=bool)
    anchor = np.searchsorted(available, dates, side="right") - 1
    published[anchor >= 0] = anchors[anchor[anchor >= 0]] == dates[anchor >= 0]
    levels[published] = bases[anchor[published]]
    for start in np.unique(anchor[~published & (anchor >= 0)]):
        wanted = ~published & (anchor == start)
        levels[wanted] = _accrued(inputs.fixings(context, CDI), anchors[start], bases[start], dates[wanted])
    return levels


def is_published(context: Context, series: str, dates: Dates) -> Flags:
    """Whether each date's level is a published one, known that evening."""
    known = inputs.fixings(context, series)
    return np.isin(dates, known.dates[known.available <= known.dates])


def _accrued(cdi: inputs.Fixings, base_date: np.datetime64, base_level: float, dates: Dates) -> Floats:
    span = slice(*np.searchsorted(cdi.dates, [base_date, dates.max()]))
    days, levels = rebuild_idi(cdi.dates[span], cdi.values[span], base_date, base_level)
    row = np.searchsorted(days, dates)  # a holiday has the level of the next business day
    last_fixing = np.searchsorted(cdi.dates, dates - ONE_DAY, side="right")
    known = last_fixing <= np.searchsorted(cdi.available, dates, side="right")
    return np.where(known, np.append(levels, np.nan)[row], np.nan)

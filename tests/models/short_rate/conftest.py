import datetime as dt

import numpy as np
import pytest

from ratecore.conventions.markets import SERIES
from ratecore.models.short_rate.study import Rules, run_study


@pytest.fixture(scope="session")
def interbank(data):
    """The Colombian interbank rate, in percent, on the 1,422 days that end with the paper's sample."""
    from python_calamine import CalamineWorkbook

    rows = CalamineWorkbook.from_path(data / "co" / "tib_1995_2023.xlsx").get_sheet_by_index(0).to_python()
    first, last = dt.date(2001, 3, 2), dt.date(2006, 12, 28)
    dates, percent = zip(
        *sorted(r[:2] for r in rows if isinstance(r[0], dt.date) and first <= r[0] <= last), strict=True
    )
    return np.array(dates, "datetime64[D]"), np.array(percent)


@pytest.fixture(scope="session")
def colombia(interbank):
    dates, percent = interbank
    return run_study(SERIES["cop.tib"], dates, percent / 100, Rules(), seed=1)

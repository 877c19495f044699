"""The whole short-rate study on the paper's 1,422 days, against `arch` fitting the six GARCH variants alone."""

import numpy as np
from arch.univariate import APARCH, EGARCH, GARCH, LS

from benchmarks.harness import Measure, cpu_seconds, data
from ratecore.conventions.dates import Dates, Floats
from ratecore.conventions.markets import SERIES
from ratecore.models.short_rate.study import Rules, run_study
from ratecore.settings.models import ShortRateSettings
from ratecore.steps.short_rate import tables_of


def _interbank_rate() -> tuple[Dates, Floats]:
    from python_calamine import CalamineWorkbook

    rows = CalamineWorkbook.from_path(data() / "co" / "tib_1995_2023.xlsx").get_sheet_by_index(0).to_python()
    fixings = sorted((str(row[0]), float(str(row[1]))) for row in rows if "2001-03-02" <= str(row[0]) <= "2006-12-28")
    dates, percent = zip(*fixings, strict=True)
    return np.array(dates, "datetime64[D]"), np.array(percent) / 100


def run() -> list[Measure]:
    dates, rates = _interbank_rate()
    changes = np.diff(rates) * 1e4
    regressors = np.column_stack([rates[2:-1] * 10, changes[1:-1], changes[:-2]])

    def arch_alone() -> None:
        """In basis points, where it converges quickly, and without its standard errors."""
        for process in (GARCH(), GARCH(o=1), EGARCH(), EGARCH(o=1), APARCH(o=0), APARCH(o=1)):
            assert LS(changes[2:], regressors, volatility=process, rescale=False).fit(disp="off").convergence_flag == 0

    def suite() -> None:
        study = run_study(SERIES["cop.tib"], dates, rates, Rules(), seed=1)
        assert (len(study.dates), len(study.candidates)) == (1422, 19)
        tables_of(study, dates[-1], "cop.tib", ShortRateSettings())

    ours, theirs = cpu_seconds(suite, repeats=5), cpu_seconds(arch_alone, repeats=5)
    return [
        Measure("Short-rate study, 19 models with tests and forecasts, 1,422 days", ours, "s"),
        Measure("arch, the six GARCH variants alone", theirs, "s"),
        Measure("Short-rate study over arch", ours / theirs, "x", at_most=3),
    ]

"""The US term premium beside pyacm's and the New York Fed's, and the inference on simulated panels."""

import numpy as np
import pandas as pd

from benchmarks.harness import Measure, Skipped, cpu_seconds, data
from ratecore.models.term_premium.panel import MATURITIES
from ratecore.models.term_premium.regressions import RETURN_MATURITIES
from tests.term_premium_panels import (
    Economy,
    band_coverage,
    coverage,
    exposure_sizes,
    fed_panel,
    gaps_to_the_fed,
    price_of_risk_sizes,
    term_premia,
)

HISTORIES = 1000


def run() -> list[Measure]:
    return [*_against_pyacm(), *_against_the_fed(), *_inference()]


def _against_pyacm() -> list[Measure]:
    """Each goes from the panel of 769 months to the premia at all 120 maturities."""
    try:
        from pyacm import NominalACM
    except ImportError:
        raise Skipped("pyacm is not installed") from None

    dates, panel = fed_panel(data())
    frame = pd.DataFrame(panel.yields, pd.DatetimeIndex(dates), MATURITIES)

    def ours() -> np.ndarray:
        return term_premia(dates, panel.yields, factors=5).split.premium

    def theirs() -> np.ndarray:
        return np.asarray(NominalACM(frame, n_factors=5, selected_maturities=RETURN_MATURITIES.tolist()).tp)

    our_time, their_time = np.min([(cpu_seconds(ours, 5), cpu_seconds(theirs, 5)) for _ in range(10)], axis=0).tolist()
    return [
        Measure("US estimate", our_time * 1e3, "ms"),
        Measure("US estimate by pyacm", their_time * 1e3, "ms"),
        Measure("Speed over pyacm's", their_time / our_time, "times", at_least=10),
        Measure("Largest gap to pyacm's premia", float(np.abs(ours() - theirs()).max() * 1e4), "bp", at_most=0.01),
    ]


def _against_the_fed() -> list[Measure]:
    mended = gaps_to_the_fed(data(), mend=True)
    cases = {
        "without fed funds": gaps_to_the_fed(data(), splice=False),
        "with the published curve of June 2022": mended,
        "with that, leaving June 2015 out": mended.drop(pd.Timestamp("2015-06-30")),
    }
    measures = []
    for name, gaps in cases.items():
        measures.append(Measure(f"10-year RMSE to the Fed, {name}", float(np.sqrt(np.mean(gaps[10] ** 2))), "bp"))
        measures.append(Measure(f"Largest gap to the Fed, {name}", float(gaps.abs().max(axis=None)), "bp"))
    return measures


def _inference() -> list[Measure]:
    long_run = coverage(Economy.with_root(0.95), 769, HISTORIES)
    measures = [Measure("95% intervals that cover, 769 months, root 0.95", 100 * long_run, "%", 93, 97)]
    for months, root in ((769, 0.99), (142, 0.97)):
        share = coverage(Economy.with_root(root), months, HISTORIES)
        measures.append(Measure(f"95% intervals that cover, {months} months, root {root}", 100 * share, "%"))
    for months in (73, 240, 769):
        share = band_coverage(Economy.with_root(0.985), months, HISTORIES)
        measures.append(Measure(f"95% bands that hold the ten-year premium, {months} months", 100 * share, "%"))
    names = "a row of Λ", "a row of λ1", "a column of β", "the rank of β"
    for months, bounds in ((769, (3, 7)), (142, (None, None))):
        sizes = *price_of_risk_sizes(months, HISTORIES), *exposure_sizes(months, HISTORIES)
        measures += [
            Measure(f"Size of the 5% test on {name}, {months} months", 100 * size, "%", *bounds)
            for name, size in zip(names, sizes, strict=True)
        ]
    return measures

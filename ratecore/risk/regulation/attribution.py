"""FRTB's P&L attribution test (Basel Committee, 2019, MAR32), on a year of hypothetical P&L and the risk model's."""

from dataclasses import dataclass

import numpy as np

from ratecore.conventions.dates import Floats


@dataclass(frozen=True)
class Attribution:
    spearman: float
    kolmogorov_smirnov: float

    @staticmethod
    def of(hypothetical: Floats, theoretical: Floats) -> "Attribution":
        """The distance is a whole number of days over their count, so that one on a threshold is exactly there."""
        ours, theirs, both = np.sort(hypothetical), np.sort(theoretical), np.append(hypothetical, theoretical)
        apart = np.abs(ours.searchsorted(both, "right") - theirs.searchsorted(both, "right")).max()
        ranks = [
            each.searchsorted(pnl) + each.searchsorted(pnl, "right")
            for each, pnl in ((ours, hypothetical), (theirs, theoretical))
        ]
        varies = all(np.ptp(each) for each in ranks)
        spearman = (
            float(np.corrcoef(np.array(ranks, dtype=float))[0, 1])
            if varies
            else float(np.array_equal(hypothetical, theoretical))
        )
        return Attribution(spearman, int(apart) / len(ours))

    @property
    def zone(self) -> str:
        if self.spearman < 0.70 or self.kolmogorov_smirnov > 0.12:
            return "red"
        return "green" if self.spearman > 0.80 and self.kolmogorov_smirnov < 0.09 else "amber"

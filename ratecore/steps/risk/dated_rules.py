"""The rules of one tree's risk, as they hold on each date."""

import datetime as dt
from bisect import bisect_right
from dataclasses import replace
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, as_dates
from ratecore.pipeline.fingerprints import Hashes, digest_of
from ratecore.pipeline.inputs import Context, Input
from ratecore.risk.methods import covariances_read
from ratecore.risk.regulation.rules import LIMITED
from ratecore.risk.rules import Rules


class DatedRules(Input):
    """With this tree's limits only, so that another's limit, or a later change, makes nothing here stale."""

    firsts: tuple[dt.date, ...]
    rules: tuple[Rules, ...]

    @classmethod
    def of(cls, context: Context, top: str, regulatory: bool = False) -> Self:
        """With the limits on regulatory figures, or with all the others."""
        settings, by_date = context.settings.risk, dict[dt.date, Rules]()
        for first in (dt.date.min, *settings.change_dates):
            rules = context.once(("rules", first), lambda first=first: settings.rules_on(first))  # type: ignore[misc]
            limits = {
                name: kept
                for name, each in rules.limits.items()
                if name.split("/")[0] == top
                and (kept := tuple(one for one in each if (one.figure in LIMITED) == regulatory))
            }
            confidences = tuple(sorted({*rules.confidences, *context.settings.regulation.confidences}))
            own = replace(rules, limits=limits, confidences=confidences)
            if not by_date or own != by_date[max(by_date)]:
                by_date[first] = own
        return cls(tuple(by_date), tuple(by_date.values()))

    def on(self, date: np.datetime64) -> Rules:
        return self.rules[bisect_right(self.firsts, dt.date.fromisoformat(str(date))) - 1]

    def hashes(self, dates: Dates) -> Hashes:
        """Of all changes so far, since a day is compared with the one before."""
        digests = np.cumsum([digest_of(*each) for each in zip(self.firsts, self.rules, strict=True)], dtype=np.uint64)
        return digests[as_dates(self.firsts).searchsorted(dates, side="right") - 1]

    @property
    def reads_covariances(self) -> bool:
        return any(map(covariances_read, self.rules))

    @property
    def reads_tags(self) -> bool:
        return any("=" in limit.on for each in self.rules for limits in each.limits.values() for limit in limits)

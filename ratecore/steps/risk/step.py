"""Values, VaR, contributions, stress, limits and P&L of each top-level portfolio with all its children."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Sequence

from ratecore.pipeline.canonical import digest_of
from ratecore.pipeline.context import Context
from ratecore.pipeline.fingerprints import Dates, Digests
from ratecore.pipeline.step import Alert, Batch
from ratecore.products.book import lineage
from ratecore.steps.risk.evenings import Evenings
from ratecore.steps.risk.plan import fingerprints
from ratecore.steps.risk.snapshots import all_snapshots
from ratecore.steps.undeclared import bridged


class Risk:
    name = "risk"

    def subjects(self, context: Context) -> Sequence[str]:
        return sorted(all_snapshots(context))

    def wanted(self, context: Context, subject: str) -> Digests:
        return fingerprints(context, subject)

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        return Evenings(context, subject, dates).batches()


class IdleSettings:
    """A limit on a misspelt portfolio, or a shift of a misspelt curve, would otherwise pass in silence."""

    name = "risk_settings"
    lead = None

    def subjects(self, context: Context) -> Sequence[str]:
        return sorted(_idle(context))

    def wanted(self, context: Context, subject: str) -> Digests:
        newest = max(snapshots.as_of.max() for snapshots in all_snapshots(context).values())
        return Digests.combine([newest], digest_of(_idle(context)[subject]))

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        alert = Alert(dates[0], "unused_setting", "warning", subject, _idle(context)[subject], clears=True)
        yield Batch(dates, alerts=[alert])


def _idle(context: Context) -> dict[str, str]:
    """What to say, by the name that matches nothing."""
    rules, trees = context.settings.risk.rules, all_snapshots(context).values()
    portfolios = {name for snapshots in trees for leaf in set(snapshots.portfolio) for name in lineage(leaf)}
    shifted = {curve for shift in rules.stress.shifts.values() for curve in shift.curves}
    idle = {}
    for names, known, what in (
        (set(rules.limits), portfolios, "a limit on"),
        (shifted, set(context.markets), "a shift of"),
    ):
        for name in names - known if portfolios else ():
            nearest = difflib.get_close_matches(name, sorted(known), 1, 0)[0]
            idle[name] = f"ratecore.toml has {what} {name}, which does not exist; the nearest is {nearest}."
    return idle


_TABLES = (
    "daily_pnl",
    "key_rate_contributions",
    "key_rates",
    "limit_checks",
    "portfolio_totals",
    "position_contributions",
    "risk",
    "stress_results",
    "subportfolio_contributions",
    "valuations",
    "var_changes",
    "worst_scenarios",
)
STEPS = (bridged(Risk(), _TABLES), bridged(IdleSettings()))

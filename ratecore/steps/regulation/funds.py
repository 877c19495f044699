"""Net assets as an input, and one fund's row under UCITS or rule 18f-4."""

import math
from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property

import numpy as np

from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Stored
from ratecore.pipeline.step import Rows
from ratecore.products.exposure import Portfolio
from ratecore.risk.assessment import Assessor
from ratecore.risk.limits import LimitCheck
from ratecore.risk.regulation.funds import FundVar, absolute_limit, tracking_error
from ratecore.risk.regulation.rules import FundRules
from ratecore.risk.rules import Limit
from ratecore.status import Status, gravest
from ratecore.steps.backtests.track_record import IN_TREE
from ratecore.steps.regulation.banks import labels
from ratecore.store.snapshot import Columns

_FRESH = np.timedelta64(7, "D")


class FundStatus(StrEnum):
    NO_NET_ASSETS = auto()
    NO_REFERENCE = auto()  # it has no positions that day, or no value


class NetAssets(Stored):
    """Of one tree."""

    tables = ("net_assets",)

    top: str

    def on(self, portfolio: str, date: np.datetime64) -> tuple[float, np.datetime64 | None]:
        rows = self._rows
        known = np.flatnonzero((rows["portfolio"] == portfolio) & (rows["date"] <= date))
        return (float(rows["nav"][known[-1]]), rows["date"][known[-1]]) if len(known) else (math.nan, None)

    def _by_date(self) -> Digests:
        return Digests.of_rows(self._rows["date"], self._rows["digest"])

    @cached_property
    def _rows(self) -> Columns:
        sql = f"SELECT date, portfolio, nav, digest FROM stored.net_assets WHERE {IN_TREE} ORDER BY date"
        return self._reader.columns(sql, [self.top])


@dataclass(frozen=True, eq=False)
class Fund:
    portfolio: Portfolio
    nav: float
    nav_date: np.datetime64 | None
    reference_name: str | None = None
    reference: Portfolio | None = None
    reference_nav: float = math.nan
    reference_nav_date: np.datetime64 | None = None

    @property
    def has_stale_nav(self) -> bool:
        """Its own or its reference's: a relative limit rests on both."""
        oldest = self.portfolio.date - _FRESH
        return any(date is not None and date < oldest for date in (self.nav_date, self.reference_nav_date))


def add_fund(rows: Rows, fund: Fund, assessor: Assessor, regime: str, rules: FundRules) -> LimitCheck | None:
    """Returns the check of its limit, if it has net assets."""
    portfolio, own = fund.portfolio, FundVar.of(fund.portfolio, assessor, rules)
    theirs, size = FundVar(FundStatus.NO_REFERENCE), math.nan
    if (reference := fund.reference) and (size := float(np.nan_to_num(fund.reference_nav, nan=reference.pv))) > 0:
        is_alike = reference.currency == portfolio.currency
        theirs = FundVar.of(reference, assessor, rules) if is_alike else FundVar(Status.MIXED_CURRENCIES)
    reference_share = theirs.var / size if theirs.var > 0 else math.nan
    share = rules.relative * reference_share if fund.reference_name else absolute_limit(rules)
    check = LimitCheck(Limit(f"{regime}_var", share * fund.nav), own.var, _status(fund, own, theirs))
    rows.add_row(
        "fund_var",
        **labels(portfolio),
        regime=regime,
        approach="relative" if fund.reference_name else "absolute",
        method=assessor.rules.official_method,
        confidence=rules.confidence,
        horizon_days=rules.horizon,
        window_days=rules.window,
        var=own.var,
        one_day_var=own.one_day,
        nav=fund.nav,
        nav_date=fund.nav_date,
        var_share=own.var / fund.nav,
        reference=fund.reference_name,
        reference_share=reference_share,
        ratio=own.var / fund.nav / reference_share,
        limit_value=check.limit.amount,
        usage=check.usage,
        state=check.state,
        tracking_error=tracking_error(own, fund.nav, theirs, size),
        status=check.status,
    )
    return None if fund.nav_date is None else check


def _status(fund: Fund, own: FundVar, theirs: FundVar) -> str:
    if fund.nav_date is None:
        return FundStatus.NO_NET_ASSETS
    if math.isnan(own.var):
        return own.status
    if fund.reference_name and not theirs.var > 0:
        return theirs.status if math.isnan(theirs.var) else FundStatus.NO_REFERENCE
    of_reference = theirs.status if fund.reference_name else Status.OK
    return gravest(own.status, of_reference, Status.STALE_NET_ASSETS if fund.has_stale_nav else Status.OK)

"""Each evening's regulatory measures, for every portfolio of a tree.

A stress window is chosen on the tree's first valued day of each review period, by that day's positions. A portfolio
that had none then, or whose curves have no history in it, takes the worst for its own day's positions.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from ratecore.conventions.dates import Dates, first_of_month, month_number
from ratecore.market.factors import FactorIndex
from ratecore.market.history import FactorHistory
from ratecore.pipeline.fingerprints import Hashes, digest_of, scramble
from ratecore.pipeline.inputs import Context, Input
from ratecore.pipeline.step import Alert, Batch, Rows, Step, in_groups
from ratecore.products.exposure import Exposure, Portfolio
from ratecore.products.valuation import Valuation, value
from ratecore.risk.assessment import Assessor
from ratecore.risk.limits import LimitCheck
from ratecore.risk.regulation import frtb, stressed_var
from ratecore.risk.regulation.rules import YEAR, BaselRules, FrtbRules, FundRules, IrrbbRules, Regime
from ratecore.risk.rules import Limit
from ratecore.settings.risk import PortfolioSettings
from ratecore.steps.regulation.banks import Chosen, Limited, add_frtb, add_irrbb, add_stressed_var
from ratecore.steps.regulation.funds import Fund, NetAssets, add_fund
from ratecore.steps.risk.alerts import limit_alert, needs_alert
from ratecore.steps.risk.dated_rules import DatedRules
from ratecore.steps.risk.holdings import Holdings
from ratecore.steps.risk.providers import StoredMarket
from ratecore.steps.risk.rows import add_limit
from ratecore.steps.risk.snapshots import all_snapshots

_DAYS_A_BATCH = 100
_OLDEST_REFERENCE = np.timedelta64(5, "D")
_VIEWS = {"stressed_var": "stressed_var", "frtb_es": "frtb_es", "eve_loss": "irrbb"}
_Search = Callable[[Exposure, FactorHistory, str], np.datetime64 | None]


class Reviews(Input):
    """The days on which a window is chosen, with the positions and the market of those days."""

    months: int
    holdings: Holdings

    def before(self, dates: Dates) -> Dates:
        days = self.holdings.days.dates[self.holdings.days.has_market]
        starts = first_of_month(month_number(dates) // self.months * self.months)
        return np.fmin(np.append(days, np.datetime64("NaT"))[days.searchsorted(starts)], dates)

    def hashes(self, dates: Dates) -> Hashes:
        return scramble(self.holdings.hashes(self.before(dates)))


class Reference(Input):
    """A fund's reference portfolio, as last valued by each date."""

    name: str
    holdings: Holdings | None
    net_assets: NetAssets

    def latest(self, dates: Dates) -> Dates:
        days = self.holdings.days.dates if self.holdings else dates[:0]
        return np.append(np.datetime64("NaT", "D"), days)[days.searchsorted(dates, side="right")]

    def hashes(self, dates: Dates) -> Hashes:
        total, latest = self.net_assets.hashes(dates) + digest_of(self.name), self.latest(dates)
        if self.holdings and (known := ~np.isnat(latest)).any():
            total[known] += self.holdings.hashes(latest[known])
        return total


class Regulation(Step):
    name = "regulation"
    version = 3
    stage = "risk"
    writes = (
        "stressed_var", "_basel_multipliers", "frtb_es", "frtb_es_by_horizon", "theoretical_pnl", "fund_var", "irrbb",
        "irrbb_by_currency", "limit_checks",
    )  # fmt: skip
    told_as_restatement = True
    dates_a_share = 250

    rules: DatedRules
    holdings: Holdings
    basel: BaselRules | None
    frtb: FrtbRules | None
    irrbb: IrrbbRules | None
    funds: dict[str, FundRules]  # by regime
    tier_1: float | None
    reviews: dict[str, Reviews]  # by regime
    net_assets: NetAssets | None
    reference: Reference | None

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return sorted(all_snapshots(context)) if context.settings.regulation.regimes else []

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        settings, own = context.settings.regulation, context.settings.portfolios.get(subject, PortfolioSettings())
        rules, on = DatedRules.of(context, subject, regulatory=True), settings.regimes
        holdings = Holdings.of(context, subject, rules.reads_covariances)
        reviews = {Regime.BASEL_2_5: settings.basel_2_5.review_months, Regime.FRTB: settings.frtb.review_months}
        funds = {Regime.UCITS: settings.ucits.rules, Regime.SEC_18F4: settings.sec_18f4.rules(own.closed_end)}
        kept, reference = {str(regime): each for regime, each in funds.items() if regime in on}, None
        if kept and own.reference:
            top = own.reference.split("/")[0]
            theirs = Holdings.of(context, top, rules.reads_covariances) if top in all_snapshots(context) else None
            reference = Reference(own.reference, theirs, NetAssets(context.store, top))
        return cls(
            subject,
            rules,
            holdings,
            settings.basel_2_5.rules if Regime.BASEL_2_5 in on else None,
            settings.frtb.rules if Regime.FRTB in on else None,
            settings.irrbb.rules if Regime.IRRBB in on else None,
            kept,
            own.tier_1,
            {regime: Reviews(months, holdings) for regime, months in reviews.items() if regime in on},
            NetAssets(context.store, subject) if kept else None,
            reference,
        )

    def dates(self) -> Dates:
        return self.holdings.days.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        measures = _Measures(self, dates)
        for group in in_groups(dates, _DAYS_A_BATCH):
            rows = Rows()
            alerts = [alert for date in group for alert in measures.add(rows, date)]
            yield Batch(group, rows.tables(), alerts)


class _Valuations:
    """A tree's portfolios on any of some dates."""

    def __init__(self, holdings: Holdings, dates: Dates) -> None:
        self._holdings, self._books = holdings, holdings.books(dates)
        self.on = lru_cache(maxsize=2)(self._on)

    def _on(self, date: np.datetime64) -> tuple[Valuation, dict[str, Portfolio]]:
        holdings, days = self._holdings, self._holdings.days
        market = holdings.market.day(date, bool(days.has_market[days.dates.searchsorted(date)]))
        valuation = value(self._books.on(date), market, holdings.doubts.on(date))
        return valuation, {name: Portfolio.of(valuation, name) for name in valuation.portfolios}


class _Measures:
    """Works through some ascending dates, and remembers the windows that the reviews chose."""

    def __init__(self, step: Regulation, dates: Dates) -> None:
        self._step, days, reference = step, step.holdings.days, step.reference
        previous = days.previous[days.dates.searchsorted(dates)]
        needed = np.unique(
            np.concatenate(
                [dates, previous[~np.isnat(previous)], *(each.before(dates) for each in step.reviews.values())]
            )
        )
        self._ours, self._reviewed, market = (
            _Valuations(step.holdings, needed),
            _Valuations(step.holdings, needed),
            step.holdings.market,
        )
        self._theirs: _Valuations | None = None
        if reference and reference.holdings:
            latest, theirs = reference.latest(dates), reference.holdings.market
            latest = np.unique(latest[~np.isnat(latest)])
            self._theirs = _Valuations(reference.holdings, latest) if len(latest) else None
            market = StoredMarket(market.providers | theirs.providers, market.covariances | theirs.covariances)
            needed = np.union1d(needed, latest)
        self._history = market.history(needed)
        self._windows: dict[tuple[str, str, np.datetime64], np.datetime64 | None] = {}

    def add(self, rows: Rows, date: np.datetime64) -> Iterator[Alert]:
        step, assessor = self._step, Assessor(self._history, self._step.rules.on(date))
        if step.frtb:
            self._add_theoretical_pnl(rows, date)
        for portfolio in self._ours.on(date)[1].values():
            for check in (*self._bank_checks(rows, portfolio, assessor), *self._fund_checks(rows, portfolio, assessor)):
                add_limit(rows, portfolio, check)
                if needs_alert(check):
                    yield limit_alert(portfolio, check, f"See the view {_VIEWS.get(check.limit.figure, 'fund_var')}.")

    def _bank_checks(self, rows: Rows, portfolio: Portfolio, assessor: Assessor) -> list[LimitCheck]:
        step, figures = self._step, dict[str, Limited]()
        limits = {each.figure: each for each in assessor.rules.limits.get(portfolio.name, ())}
        if step.basel:
            chosen = self._chosen(
                Regime.BASEL_2_5, portfolio, lambda exposure, history, _: stressed_var.stress_window(exposure, history)
            )
            figures["stressed_var"] = add_stressed_var(rows, portfolio, assessor, step.basel, chosen)
        if rules := step.frtb:
            chosen = self._chosen(Regime.FRTB, portfolio, lambda *given: frtb.stress_window(*given, rules))  # type: ignore[call-arg]
            figures["frtb_es"] = add_frtb(rows, portfolio, assessor, rules, chosen)
        if step.irrbb:
            tier_1 = step.tier_1 if step.tier_1 and portfolio.name == step.subject else math.nan
            figures["eve_loss"] = add_irrbb(rows, portfolio, assessor, step.irrbb, tier_1)
            if tier_1 > 0:
                limits.setdefault("eve_loss", Limit("eve_loss", step.irrbb.outlier_share * tier_1))
        return [LimitCheck(limit, *figures[name]) for name, limit in limits.items() if name in figures]

    def _fund_checks(self, rows: Rows, portfolio: Portfolio, assessor: Assessor) -> list[LimitCheck]:
        """A fund is a top-level portfolio, or any other that has net assets."""
        step, is_top = self._step, portfolio.name == self._step.subject
        if step.net_assets is None:
            return []
        fund = Fund(portfolio, *step.net_assets.on(portfolio.name, portfolio.date))
        if is_top and (reference := step.reference):
            latest = reference.latest(np.array([portfolio.date]))[0]
            is_recent = self._theirs is not None and latest >= portfolio.date - _OLDEST_REFERENCE
            theirs = self._theirs.on(latest)[1].get(reference.name) if self._theirs and is_recent else None
            nav, dated = reference.net_assets.on(reference.name, portfolio.date)
            fund = replace(
                fund, reference_name=reference.name, reference=theirs, reference_nav=nav, reference_nav_date=dated
            )
        regimes = step.funds.items() if is_top or fund.nav_date is not None else ()
        return list(filter(None, [add_fund(rows, fund, assessor, regime, rules) for regime, rules in regimes]))

    def _chosen(self, regime: str, portfolio: Portfolio, search: _Search) -> Chosen:
        def worst(each: Portfolio | None) -> np.datetime64 | None:
            if each is None or each.exposure is None or each.currency is None:
                return None
            return search(each.exposure, self._history.of(each.exposure.index, each.date), each.currency)

        if portfolio.exposure is None:
            return Chosen()
        review = self._step.reviews[regime].before(np.array([portfolio.date]))[0]
        if (key := (regime, portfolio.name, review)) not in self._windows:
            self._windows[key] = worst(self._reviewed.on(review)[1].get(portfolio.name))
        history = self._history.of(portfolio.exposure.index, portfolio.date)
        needed = YEAR + (frtb.BASE_DAYS - 1 if regime == Regime.FRTB else 0)
        if (end := self._windows[key]) is not None and history.days_to(end) >= needed:
            return Chosen(end, review)
        end = worst(portfolio)
        return Chosen(end, None if end is None else portfolio.date)

    def _add_theoretical_pnl(self, rows: Rows, date: np.datetime64) -> None:
        holdings = self._step.holdings
        if np.isnat(previous := holdings.days.previous[holdings.days.dates.searchsorted(date)]):
            return
        (before, portfolios), today = self._ours.on(previous), self._ours.on(date)[0]
        held = today if today.book is before.book else value(before.book, today.day)
        later = FactorIndex.of((), held.factors)
        for name, portfolio in portfolios.items():
            if exposure := portfolio.exposure:
                moves = self._history.moves_between(exposure.index, later, previous, date)
                rows.add_row("theoretical_pnl", date=date, portfolio=name, pnl=exposure.pnl(moves[None])[0])


STEPS = (Regulation,)

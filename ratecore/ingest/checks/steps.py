"""The step `checks`: each day's quotes judged against the days before them, never against those after."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, fields
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from ratecore.conventions.dates import Dates, Flags, as_dates
from ratecore.conventions.markets import DI_CURVE, Market, Series
from ratecore.ingest import inputs
from ratecore.ingest.checks import history, whole_day
from ratecore.ingest.checks.findings import MEMORY, Finding, QuoteHistory, alert_for
from ratecore.ingest.checks.parity import broken_parity
from ratecore.ingest.checks.quotes import QUOTE_TABLES, Decisions, ReportedQuotes, decisions, reported_quotes
from ratecore.ingest.index_levels import IndexLevels, RebuiltLevels, index_levels
from ratecore.ingest.inputs import INPUT_TABLES
from ratecore.ingest.merge import standing
from ratecore.pipeline.inputs import Context, OwnRows
from ratecore.pipeline.step import Batch, Step, in_groups, in_order
from ratecore.settings.prices import CheckSettings

_KEEPS_OUT = ("units", "parity", "excluded", "outranked", "incomplete", "other_issuer")
_UNTOLD = ("excluded", "outranked")
_QUOTE = ["date", "item"]
_DATES_AT_ONCE = 1000
_LEAST_INDEX_JUMP, _LEAST_EXCHANGE_RATE_JUMP = 0.01, 0.05
_HYPERINFLATION_UNTIL = {"BRL": np.datetime64("1994-12-31")}
"""Until then the Selic truly reached 790,000% a year, and truly fell a hundredfold in a day."""


class _Checks(Step):
    """The checks of one table of quotes."""

    table: ClassVar[str]
    stage = "checks"
    writes = ("quote_flags",)
    lead = None

    settings: CheckSettings
    quotes: ReportedQuotes
    decisions: Decisions

    @classmethod
    def subjects(cls, context: Context) -> list[str]:
        known = context.markets if INPUT_TABLES[cls.table].subject == "curve" else context.series
        return [subject for subject in inputs.subjects(context, cls.table) if subject in known]

    def dates(self) -> Dates:
        return self.quotes.digests.dates

    def _best(
        self, quotes: pd.DataFrame, judge: Callable[[pd.DataFrame], list[Finding]]
    ) -> tuple[pd.DataFrame, list[Finding]]:
        """Each quote's best value that neither a user nor `judge` keeps out, and the findings on all the others."""
        left, findings = quotes[quotes["excluded"].isna()], list[Finding]()
        while True:
            ranked = left.iloc[np.argsort(-standing(left), kind="stable")] if left.duplicated(_QUOTE).any() else left
            is_reserve = ranked.duplicated(_QUOTE)
            best, reserves = ranked[~is_reserve].sort_index(), ranked[is_reserve]
            verdicts = judge(best)
            wrong = best.loc[list({each.row for each in verdicts if each.rule in _KEEPS_OUT})]
            replaced = wrong.index[
                pd.MultiIndex.from_frame(wrong[_QUOTE]).isin(pd.MultiIndex.from_frame(reserves[_QUOTE]))
            ]
            if replaced.empty:
                outranked = [Finding(row, "outranked", "a better source has this quote") for row in reserves.index]
                return best.drop(index=wrong.index), [*findings, *verdicts, *outranked]
            findings += [each for each in verdicts if each.row in replaced]
            left = left.drop(index=replaced)

    def _batch(self, dates: Dates, quotes: pd.DataFrame, findings: list[Finding]) -> Batch:
        excluded = quotes["excluded"].dropna()
        findings = [*findings, *(Finding(row, "excluded", reason) for row, reason in excluded.items())]
        flagged = pd.DataFrame(map(asdict, findings), columns=[field.name for field in fields(Finding)])
        flagged = flagged.drop_duplicates(["row", "rule"]).join(quotes[["date", "item", "quoted", "digest"]], on="row")
        flagged = flagged[np.isin(flagged["date"].to_numpy("datetime64[D]"), dates)]
        if flagged.empty:
            return Batch(dates)
        counts = quotes.drop_duplicates(["date", "item"])["date"].value_counts()
        alerts = [
            alert_for(self.subject, self.table, rule, group, counts[date])
            for (date, rule), group in flagged[~flagged["rule"].isin(_UNTOLD)].groupby(["date", "rule"])
        ]
        flags = flagged[["date", "item", "rule", "reason"]].assign(
            subject=self.subject,
            value=flagged["quoted"],
            kept_out=flagged["rule"].isin(_KEEPS_OUT),
            quote_digest=flagged["digest"],
        )
        return Batch(dates, {"quote_flags": flags}, alerts)


class _EarlierFlags(OwnRows):
    tables = ("quote_flags",)

    def wrong_units_before(self, date: np.datetime64) -> Dates:
        sql = "SELECT DISTINCT date FROM stored.quote_flags WHERE subject = ? AND rule = 'units' AND date < ?"
        return self._reader.columns(sql, [self.subject, date])["date"]


class _HistoryChecks(_Checks):
    """A spell of wrong units has no greatest length, so a day rests on every earlier quote."""

    flags: _EarlierFlags

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        quotes, flags = reported_quotes(context, cls.table, subject), _EarlierFlags(context.store, subject)
        return cls(subject, context.settings.checks, quotes, decisions(context, subject), flags)

    def compute(self, dates: Dates) -> Iterator[Batch]:
        known = self.dates()
        wrong_units = np.isin(known, self.flags.wrong_units_before(dates[0]))
        for chunk in in_groups(dates, _DATES_AT_ONCE):
            earlier = np.flatnonzero(self._takes_part(known) & (known < chunk[0]))
            start = int(earlier[-history.REACH - 1]) if len(earlier) > history.REACH else 0
            while start > 0 and wrong_units[start : start + MEMORY + 1].any():
                start -= 1
            window = known[start : np.searchsorted(known, chunk[-1], side="right")]
            quotes = self.decisions.apply(self.quotes.read(window[0], window[-1]))
            used, findings = self._best(quotes, partial(self._units, window=window))
            wrong = [finding.row for finding in findings if finding.rule == "units"]
            wrong_units |= np.isin(known, quotes["date"].loc[wrong].to_numpy("datetime64[D]"))
            held = self._whole_days(used, quotes, window)
            odd = self._moves(used.drop(index=list({finding.row for finding in held})), window)
            yield self._batch(chunk, quotes, [*findings, *held, *odd])

    def _whole_days(self, used: pd.DataFrame, quotes: pd.DataFrame, window: Dates) -> list[Finding]:
        """What a user has excluded still counts towards a whole day."""
        if used["years"].isna().all():
            return []
        strangers = list(whole_day.other_issuers(used)) if self.table == "bond_quotes" else []
        own = used.drop(index=[finding.row for finding in strangers])
        counted = pd.concat([own, quotes[quotes["excluded"].notna()]]).drop_duplicates(_QUOTE)
        return [*strangers, *(each for each in whole_day.cut_short(counted, window) if each.row in own.index)]

    def _units(self, quotes: pd.DataFrame, window: Dates) -> list[Finding]:
        conventions, currency = self.quotes.conventions, self.quotes.conventions.currency
        is_index = isinstance(conventions, Series) and conventions.kind == "level"
        if currency in _HYPERINFLATION_UNTIL:
            quotes = quotes[quotes["date"] > _HYPERINFLATION_UNTIL[currency]]
        released = set(quotes.index[quotes["released"]])
        beyond = [f for f in history.out_of_range(quotes, self.settings, is_index) if f.row not in released]
        # An impossible quote is no yardstick for the next, and a released one is.
        rest = quotes.drop(index=[finding.row for finding in beyond])
        wrong = [*beyond, *history.rescaled(QuoteHistory(rest, window))]
        return [*wrong, *whole_day.in_like_units(quotes, wrong)]

    def _takes_part(self, dates: Dates) -> Flags:
        """In moves, which a daily quote's holidays do not."""
        conventions = self.quotes.conventions
        if isinstance(conventions, Market):
            return conventions.trading_calendar.is_business_day(dates)
        return conventions.calendar.is_business_day(dates) | (conventions.frequency != "daily")

    def _moves(self, quotes: pd.DataFrame, window: Dates) -> list[Finding]:
        settings, conventions = self.settings, self.quotes.conventions
        if isinstance(conventions, Market):
            floor = settings.least_curve_jump_bp / 1e4
        elif conventions.is_exchange_rate:
            floor = _LEAST_EXCHANGE_RATE_JUMP
        else:
            floor = _LEAST_INDEX_JUMP if conventions.kind == "level" else settings.least_fixing_jump_bp / 1e4
        window = window[self._takes_part(window)]
        quotes = quotes[np.isin(quotes["date"].to_numpy("datetime64[D]"), window)]
        if quotes.empty:
            return []
        panel = QuoteHistory(quotes, window)
        return [*history.jumps(panel, floor, settings.jump_multiple), *history.stale(panel)]


class _OptionChecks(_Checks):
    """Put-call parity, by the day's index level and DI futures. An index in another currency has no `futures`."""

    name = "checks.option_quotes"
    table = "option_quotes"

    levels: IndexLevels
    futures: inputs.Quotes | None

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        same_currency = context.series[subject].currency == context.markets[DI_CURVE].currency
        futures = inputs.quotes(context, "future_quotes", DI_CURVE).same_day() if same_currency else None
        quotes, decided = reported_quotes(context, cls.table, subject).same_day(), decisions(context, subject)
        return cls(
            subject, context.settings.checks, quotes, decided.same_day(), index_levels(context, subject), futures
        )

    def compute(self, dates: Dates) -> Iterator[Batch]:
        for chunk in in_groups(dates, 100):
            quotes = self.decisions.apply(self.quotes.read(chunk[0], chunk[-1]))
            yield self._batch(chunk, quotes, self._best(quotes, partial(self._parity, dates=chunk))[1])

    def _parity(self, quotes: pd.DataFrame, dates: Dates) -> list[Finding]:
        judged, tolerance = quotes[~quotes["released"]], self.settings.parity_tolerance_bp / 1e4
        days, discounts = as_dates(judged["date"].to_numpy()), self._discounts(dates)
        findings: list[Finding] = []
        for date, index in zip(dates, self.levels.on(dates), strict=True):
            findings += broken_parity(judged[days == date], index, discounts[date], tolerance)
        return findings

    def _discounts(self, dates: Dates) -> dict[np.datetime64, dict[pd.Timestamp, float]]:
        """By date, then by expiry."""
        discounts: dict[np.datetime64, dict[pd.Timestamp, float]] = defaultdict(dict)
        rows = self.futures.rows("date, expiry, price", dates[0], dates[-1]) if self.futures else {}
        for date, expiry, price in zip(*rows.values(), strict=True):
            discounts[date][pd.Timestamp(expiry)] = price / 1e5
        return discounts


_HISTORY_CHECKS = [
    type(f"Checks of {table}", (_HistoryChecks,), {"name": f"checks.{table}", "table": table, "__module__": __name__})
    for table in QUOTE_TABLES
    if table != _OptionChecks.table
]
STEPS = in_order([*_HISTORY_CHECKS, _OptionChecks, RebuiltLevels])

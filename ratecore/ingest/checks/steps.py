"""The step `checks`: each day's quotes judged against the days before them, never against those after."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from ratecore.ingest import inputs, rebuilt_levels
from ratecore.ingest.checks import moves, units
from ratecore.ingest.checks.panel import MEMORY, Finding, QuoteHistory
from ratecore.ingest.checks.parity import broken_parity
from ratecore.ingest.checks.quotes import QUOTE_TABLES, apply_decisions, read_quotes
from ratecore.ingest.checks.wording import alert_for
from ratecore.ingest.index_levels import index_levels
from ratecore.ingest.tables import INPUT_TABLES
from ratecore.pipeline.fingerprints import Dates, Digests, as_dates, digest_of
from ratecore.pipeline.step import Batch, Context, Step

_KEEPS_OUT = ("units", "parity", "excluded")
_DATES_AT_ONCE = 1000
_LEAST_INDEX_JUMP = 0.01
_DISCOUNTING = "brl.di"
_HYPERINFLATION_UNTIL = {"BRL": np.datetime64("1994-12-31")}
"""Until then the Selic truly reached 790,000% a year, and truly fell a hundredfold in a day."""


class _Checks(Step):
    """The checks of one table of quotes."""

    lead = None

    def __init__(self, table: str) -> None:
        self.table = table
        self.name = f"checks.{table}"

    def subjects(self, context: Context) -> list[str]:
        known = context.markets if INPUT_TABLES[self.table].subject == "curve" else context.series
        return [subject for subject in inputs.subjects(context, self.table) if subject in known]

    def _quoted(self, context: Context, subject: str) -> Digests:
        def load() -> Digests:
            where = f"{INPUT_TABLES[self.table].subject} = ?"
            sql = f"SELECT date, bit_xor(digest) AS digest FROM stored.{self.table} WHERE {where} GROUP BY date"
            found = context.store.columns(sql, [subject])
            return Digests.of_rows(found["date"], found["digest"])

        return context.once(("quoted", subject), load)

    def _decisions(self, context: Context, subject: str) -> pd.DataFrame:
        sql = """SELECT subject, date, action, reason, decided_by, _version, quote_digest IS NULL AS whole_day,
                        coalesce(quote_digest, 0::UBIGINT) AS digest
                 FROM stored.quote_decisions ORDER BY _version"""
        decisions = context.once("decisions", lambda: context.store.frame(sql))
        return decisions[decisions["subject"] == subject]

    def _decided(self, context: Context, subject: str) -> Digests:
        decisions = self._decisions(context, subject)
        return Digests.of_rows(decisions["date"].to_numpy(), decisions["_version"].to_numpy())

    def _batch(self, subject: str, dates: Dates, quotes: pd.DataFrame, findings: list[Finding]) -> Batch:
        excluded = quotes["excluded"].dropna()
        findings = [*findings, *(Finding(row, "excluded", reason) for row, reason in excluded.items())]
        found = pd.DataFrame(map(asdict, findings), columns=[field.name for field in fields(Finding)])
        found = found.drop_duplicates(["row", "rule"]).join(quotes[["date", "item", "quoted", "digest"]], on="row")
        found = found[np.isin(found["date"].to_numpy("datetime64[D]"), dates)]
        if found.empty:
            return Batch(dates)
        counts = quotes["date"].value_counts()
        alerts = [
            alert_for(subject, self.table, rule, group, counts[date])
            for (date, rule), group in found[found["rule"] != "excluded"].groupby(["date", "rule"])
        ]
        flags = found[["date", "item", "rule", "reason"]].assign(
            subject=subject,
            value=found["quoted"],
            kept_out=found["rule"].isin(_KEEPS_OUT),
            quote_digest=found["digest"],
        )
        return Batch(dates, {"quote_flags": flags}, alerts)


class _HistoryChecks(_Checks):
    def wanted(self, context: Context, subject: str) -> Digests:
        quoted = self._quoted(context, subject)
        conventions = context.markets.get(subject) or context.series[subject]
        # A spell of wrong units has no greatest length, so any earlier quote may matter.
        history = (digests.upto(quoted.dates) for digests in (quoted, self._decided(context, subject)))
        return Digests.combine(quoted.dates, digest_of(context.settings.checks, conventions), *history)

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        known = self._quoted(context, subject).dates
        sql = "SELECT DISTINCT date FROM stored.quote_flags WHERE subject = ? AND rule = 'units' AND date < ?"
        wrong_units = np.isin(known, context.store.columns(sql, [subject, dates[0]])["date"])
        for chunk in np.split(dates, range(_DATES_AT_ONCE, len(dates), _DATES_AT_ONCE)):
            # Holidays take no part in moves, so the reach is doubled to be sure of enough trading days.
            start = max(int(np.searchsorted(known, chunk[0])) - 2 * moves.REACH, 0)
            while start > 0 and wrong_units[start : start + MEMORY + 1].any():
                start -= 1
            window = known[start : np.searchsorted(known, chunk[-1], side="right")]
            quotes = read_quotes(context, self.table, subject, window[0], window[-1])
            quotes = apply_decisions(quotes, self._decisions(context, subject))
            present = quotes[quotes["excluded"].isna()]
            impossible = self._units(context, subject, present, window)
            wrong = [finding.row for finding in impossible]
            wrong_units |= np.isin(known, quotes["date"].loc[wrong].to_numpy("datetime64[D]"))
            odd = self._moves(context, subject, present.drop(index=wrong), window)
            yield self._batch(subject, chunk, quotes, [*impossible, *odd])

    def _units(self, context: Context, subject: str, quotes: pd.DataFrame, window: Dates) -> list[Finding]:
        is_index = self.table == "fixings" and context.series[subject].kind == "level"
        currency = (context.markets.get(subject) or context.series[subject]).currency
        if currency in _HYPERINFLATION_UNTIL:
            quotes = quotes[quotes["date"] > _HYPERINFLATION_UNTIL[currency]]
        released = set(quotes.index[quotes["released"]])
        beyond = [f for f in units.out_of_range(quotes, context.settings.checks, is_index) if f.row not in released]
        # An impossible quote is no yardstick for the next, and a released one is.
        rest = quotes.drop(index=[finding.row for finding in beyond])
        return [*beyond, *units.rescaled(QuoteHistory(rest, window))]

    def _moves(self, context: Context, subject: str, quotes: pd.DataFrame, window: Dates) -> list[Finding]:
        settings, series = context.settings.checks, context.series.get(subject)
        if series is None:
            floor, open_days = settings.least_curve_jump_bp / 1e4, context.markets[subject].trading_calendar
        else:
            floor = _LEAST_INDEX_JUMP if series.kind == "level" else settings.least_fixing_jump_bp / 1e4
            open_days = series.calendar
        if series is None or series.frequency == "daily":
            window = window[open_days.is_business_day(window)]
            quotes = quotes[np.isin(quotes["date"].to_numpy("datetime64[D]"), window)]
        if quotes.empty:
            return []
        panel = QuoteHistory(quotes, window)
        return [*moves.jumps(panel, floor, settings.jump_multiple), *moves.stale(panel)]


class _OptionChecks(_Checks):
    def wanted(self, context: Context, subject: str) -> Digests:
        quoted = self._quoted(context, subject)
        dates = quoted.dates
        return Digests.combine(
            dates,
            digest_of(context.settings.checks),
            quoted.values,
            self._decided(context, subject).at(dates),
            np.nan_to_num(index_levels(context, subject, dates)).view(np.uint64),
            inputs.digests(context, "future_quotes", _DISCOUNTING).at(dates),
        )

    def compute(self, context: Context, subject: str, dates: Dates) -> Iterator[Batch]:
        tolerance = context.settings.checks.parity_tolerance_bp / 1e4
        for chunk in np.split(dates, range(100, len(dates), 100)):
            quotes = read_quotes(context, self.table, subject, chunk[0], chunk[-1])
            quotes = apply_decisions(quotes, self._decisions(context, subject))
            futures = inputs.rows(context, "future_quotes", _DISCOUNTING, chunk[0], chunk[-1], "date, expiry, price")
            same_market = context.series[subject].currency == context.markets[_DISCOUNTING].currency
            judged = quotes[quotes["excluded"].isna() & ~quotes["released"]]
            days = as_dates(judged["date"].to_numpy())
            findings: list[Finding] = []
            for date, index in zip(chunk, index_levels(context, subject, chunk), strict=True):
                today = (futures["date"] == date) & same_market
                discounts = dict(
                    zip(map(pd.Timestamp, futures["expiry"][today]), futures["price"][today] / 1e5, strict=True)
                )
                findings += broken_parity(judged[days == date], index, discounts, tolerance)
            yield self._batch(subject, chunk, quotes, findings)


STEPS = (
    *((_OptionChecks if table == "option_quotes" else _HistoryChecks)(table) for table in QUOTE_TABLES),
    *rebuilt_levels.STEPS,
)

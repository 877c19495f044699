"""The step that stores the spread move of each quoted bond, and those moves as the risk step reads them."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.dates import Dates, as_dates
from ratecore.conventions.identifiers import security_key, security_key_sql
from ratecore.conventions.markets import Market
from ratecore.curves.build import FitStatus
from ratecore.ingest import inputs
from ratecore.market.spread_moves import fixed_rate_moves, floating_rate_moves
from ratecore.market.spreads import QuotedSpreads, SpreadHistory, SpreadsId
from ratecore.pipeline.fingerprints import Digests, Hashes
from ratecore.pipeline.inputs import Context, Input, Results, Stored
from ratecore.pipeline.step import Batch, Step, in_groups
from ratecore.steps.curves.history import CurveHistory, curve_history
from ratecore.steps.curves.quotes import dirty_prices, on_curve_sql, quoted_curves
from ratecore.store.snapshot import Columns

STEP = "spread_moves"
_DAYS_A_BATCH = 200


class JudgedQuotes(Stored):
    """A curve's bond prices, and which were outliers. The curve's own results cover the latter."""

    tables = ("bond_quotes", "quote_flags", "fit_errors")

    market: Market
    _quotes: inputs.Quotes

    def _by_date(self) -> Digests:
        return self._quotes.digests

    def rows(self, days: Dates) -> Columns:
        """In order of security and date."""
        sql = f"""SELECT date, id, {security_key_sql("id")} AS key, {", ".join(inputs.BOND_TERMS)}, clean_price,
                         dirty_price, security_type = 'floating' AS is_floating, judged.id IS NOT NULL AS outlier
                  FROM {self._quotes.relation} LEFT JOIN (
                      FROM stored.fit_errors WHERE curve = $1 AND date BETWEEN $2 AND $3 AND status = $4
                  ) AS judged USING (date, id)
                  WHERE date BETWEEN $2 AND $3 AND (is_floating OR {on_curve_sql(self.market)})
                  ORDER BY key, date, id"""
        rows = self._reader.columns(sql, [self.market.id, days[0], days[-1], FitStatus.OUTLIER])
        kept = np.isin(rows["date"], days)
        return {name: column[kept] for name, column in rows.items()}


class MeasureSpreads(Step):
    name = STEP
    stage = "curves"
    writes = ("spread_moves",)
    lead = None
    dates_a_share = 400

    curve: CurveHistory
    quotes: JudgedQuotes

    @classmethod
    def subjects(cls, context: Context) -> Sequence[str]:
        return quoted_curves(context, "bond_quotes")

    @classmethod
    def declare(cls, context: Context, subject: str) -> Self:
        quotes = JudgedQuotes(context.store, context.markets[subject], inputs.quotes(context, "bond_quotes", subject))
        curve = curve_history(context, subject).same_day()

        def since_the_last_curve(days: Digests, dates: Dates) -> Hashes:
            built = curve.digests.dates
            return days.between(built[(built.searchsorted(dates) - 1).clip(0)], dates)

        return cls(subject, curve, quotes.within(since_the_last_curve))

    def dates(self) -> Dates:
        return self.curve.digests.dates

    def compute(self, dates: Dates) -> Iterator[Batch]:
        for group in in_groups(dates, _DAYS_A_BATCH):
            yield Batch(group, self._tables(group))

    def _tables(self, dates: Dates) -> dict[str, dict[str, Any]]:
        curve = self.curve.between(dates[0], dates[-1]).moves
        due = np.isin(curve.dates, dates)
        ends, starts = curve.dates[due], curve.previous_dates[due]
        if not len(ends) or len((rows := self.quotes.rows(np.union1d(starts, ends)))["id"]) < 2:
            return {}
        days, floating = rows["date"], rows["is_floating"].astype(bool)
        bonds = Bonds.of(self.quotes.market, **{name: rows[name] for name in inputs.BOND_TERMS})
        prices = np.where(floating, np.nan, dirty_prices(bonds, rows))
        fixed = fixed_rate_moves(bonds, bonds.flows(bonds.settlement(days)), days, prices, curve)
        moves = np.where(floating[1:], floating_rate_moves(rows["clean_price"], days, bonds.maturity), fixed)
        day = ends.searchsorted(days[1:]).clip(max=len(ends) - 1)
        follows = (rows["key"][1:] == rows["key"][:-1]) & (ends[day] == days[1:]) & (starts[day] == days[:-1])
        later = np.flatnonzero(follows & np.isfinite(moves)) + 1
        columns = {name: rows[name][later] for name in ("date", "id", "maturity")}
        columns |= {"coupon": np.where(floating, np.nan, bonds.coupon)[later], "move": moves[later - 1]}
        columns["outlier"] = rows["outlier"][later] | rows["outlier"][later - 1]
        return {"spread_moves": {**columns, "curve": self.subject}}


STEPS = (MeasureSpreads,)


class StoredSpreads(Results):
    steps = (STEP,)
    tables = ("spread_moves",)
    only_rows = True

    @cached_property
    def quoted(self) -> QuotedSpreads:
        own = "FROM stored.spread_moves WHERE curve = $1"
        ids = [name for (name,) in self._reader.rows(f"SELECT DISTINCT id {own} ORDER BY 1", [self.subject])]
        sql = f"""SELECT date, number, maturity, coupon, move, outlier FROM ({own})
                  JOIN (SELECT unnest($2::VARCHAR[]) AS id, unnest(range(len($2::VARCHAR[]))) AS number) USING (id)
                  ORDER BY date, sign(coupon) <> 0 NULLS LAST, maturity, number"""
        rows = self._reader.columns(sql, [self.subject, ids])
        keys, key_of = np.unique(np.array(list(map(security_key, ids)), str), return_inverse=True)
        is_new = np.diff(rows["date"].astype(np.int64), prepend=0) != 0
        return QuotedSpreads(
            keys.tolist(),
            as_dates(rows["date"][is_new]),
            np.cumsum(is_new) - 1,
            key_of[rows["number"].astype(np.int64)],
            as_dates(rows["maturity"]),
            rows["coupon"].astype(float),
            rows["move"].astype(float),
            rows["outlier"].astype(bool),
        )


class SpreadsProvider(Input):
    """A date rests on all earlier moves, since stress searches them."""

    provides: ClassVar = SpreadsId

    moving: bool
    moves: StoredSpreads
    _curve: CurveHistory

    @classmethod
    def of(cls, context: Context, name: SpreadsId) -> Self:
        moves = StoredSpreads(context.store, name.curve)
        return cls(context.settings.risk.spreads, moves, curve_history(context, name.curve))

    def on(self, date: np.datetime64) -> SpreadHistory | None:
        return self._history

    @cached_property
    def _history(self) -> SpreadHistory | None:
        return SpreadHistory(self.moves.quoted, lambda: self._curve.moves) if self.moving else None

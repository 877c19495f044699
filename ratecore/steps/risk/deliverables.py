"""A government's known bonds as market data: those in a securities file, and those that a curve has quoted."""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ratecore.conventions.dates import add_months, day_of_month, month_number
from ratecore.conventions.identifiers import security_key_sql
from ratecore.conventions.issuers import GOVERNMENTS, NO_GOVERNMENT, is_corporate
from ratecore.ingest.inputs import EARLIEST, usable
from ratecore.market.deliverables import Deliverables, DeliverablesId
from ratecore.pipeline.fingerprints import Digests
from ratecore.pipeline.inputs import Context, Stored
from ratecore.store.snapshot import Columns

_KNOWN = f"""
    WITH seen AS (
        SELECT {security_key_sql("id")} AS security_key, min(date) AS first_seen, min(min(date)) OVER () AS first_day
        FROM (SELECT id, min(date) AS date FROM {usable("bond_quotes")} WHERE curve IN $1 GROUP BY id) GROUP BY 1)
    SELECT *, md5_number_lower(terms::VARCHAR) AS digest FROM (
        SELECT security_id AS id, coupon, maturity, start, dated_date, first_coupon, coalesce(issuer, '') AS issuer,
               first_seen, coalesce(first_seen > first_day, false) AS seen_issued
        FROM securities LEFT JOIN seen USING (security_key)
        WHERE coalesce(type, 'bond') = 'bond' AND coupon > 0 AND maturity IS NOT NULL AND problem IS NULL
          AND coalesce(call_date, put_date) IS NULL AND coalesce(call_schedule, put_schedule, amortisation) IS NULL
          AND coalesce(currency, $2) = $2 AND coalesce(curve IN $1, true)) AS terms
    ORDER BY maturity, id"""
_TREASURY_BONDS = ("912810", "US912810")  # all were issued for 20 years or more
_LONGEST_THREE_YEAR_NOTE = 37  # months


class DeliverablesProvider(Stored):
    provides: ClassVar = DeliverablesId
    tables = ("securities", "bond_quotes", "quote_flags")

    currency: str
    curves: tuple[str, ...]

    @classmethod
    def of(cls, context: Context, name: DeliverablesId) -> Self:
        own = (each for each in context.markets.values() if each.currency == name.currency and not each.index_series)
        return cls(context.store, name.currency, tuple(each.id for each in own))

    def on(self, date: np.datetime64) -> Deliverables:
        return self._bonds

    def _by_date(self) -> Digests:
        return Digests.of_rows(self._bonds.known_from, self._rows["digest"])

    @cached_property
    def _rows(self) -> Columns:
        rows = self._reader.columns(_KNOWN, [self.curves, self.currency])
        government = GOVERNMENTS.get(self.currency, NO_GOVERNMENT)
        is_ours = [
            government.issued(name, issuer) or not (issuer or np.isnat(seen) or is_corporate(name, self.currency))
            for name, issuer, seen in zip(rows["id"], rows["issuer"], rows["first_seen"], strict=True)
        ]
        return {name: column[np.array(is_ours, bool)] for name, column in rows.items()}

    @cached_property
    def _bonds(self) -> Deliverables:
        """Without a date of issue, a Treasury's CUSIP tells a bond, and a maturity in mid-month a ten-year note."""
        rows, maturity = self._rows, self._rows["maturity"]
        start, seen = np.fmin(rows["start"], rows["dated_date"]), rows["first_seen"]
        issued = np.where(np.isnat(start), np.fmin(seen, maturity), start)
        unseen = np.isnat(start) & ~rows["seen_issued"].astype(bool)
        is_bond = np.array([name.upper().startswith(_TREASURY_BONDS) for name in rows["id"]], bool)
        is_ten_year = (day_of_month(maturity) == 15) & (
            month_number(maturity) - month_number(issued) > _LONGEST_THREE_YEAR_NOTE
        )
        at_least = np.where(unseen, np.select([is_bond, is_ten_year], [240, 120], 0), 0)
        first_known = np.fmin(start, seen)
        return Deliverables(
            **{name: rows[name] for name in ("id", "coupon", "maturity", "start", "dated_date", "first_coupon")},
            known_from=np.where(np.isnat(first_known), EARLIEST, first_known),
            issued=np.minimum(issued, add_months(maturity, -at_least)),
            is_dated=~unseen | (at_least > 0),
        )

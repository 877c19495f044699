"""Real Treasury days, and QuantLib set up on the same bonds. Shared by the curve benchmarks and tests."""

import csv
import io
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import QuantLib as ql

from ratecore.conventions.bonds import Bonds
from ratecore.conventions.markets import MARKETS
from ratecore.conventions.yields import complete_prices
from ratecore.curves.fitting import BondPrices, bond_prices
from ratecore.curves.from_bonds import SHORTEST_COUPON_BOND_DAYS, BondQuotes

TREASURY = MARKETS["usd.treasury"]


def treasury_days(data: Path, every: int) -> list[tuple[np.datetime64, BondQuotes]]:
    """The closing prices of notes and bonds over three months, on every n-th day of the archive that has them."""
    days = []
    with zipfile.ZipFile(data / "us" / "treasury_prices_2010_2016.zip") as archive:
        for name in sorted(archive.namelist())[::every]:
            date = np.datetime64(name.removeprefix("securityprice_").removesuffix(".csv"))
            rows = [row for row in csv.reader(io.StringIO(archive.read(name).decode())) if _is_closed_note(row, date)]
            if rows:
                days.append((date, _quotes(date, rows)))
    return days


def resolved(date: np.datetime64, quotes: BondQuotes) -> BondPrices:
    return bond_prices(quotes.bonds, date, quotes.ids, quotes.dirty_price)


def ql_date(date: np.datetime64) -> ql.Date:
    return ql.DateParser.parseISO(str(date))


def ql_treasury(date: np.datetime64, coupon: float, maturity: np.datetime64) -> ql.FixedRateBond:
    """A Treasury note that was issued well before `date`."""
    start, rule = ql_date(date) - 400, ql.DateGeneration.Backward
    schedule = ql.Schedule(
        start, ql_date(maturity), ql.Period(ql.Semiannual), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted, rule, True
    )
    calendar, day_count = ql.UnitedStates(ql.UnitedStates.GovernmentBond), ql.ActualActual(ql.ActualActual.ISMA)
    return ql.FixedRateBond(1, 100, schedule, [coupon], day_count, ql.Unadjusted, 100, ql.Date(), calendar)


class QuantLibFit:
    """QuantLib's default Nelson-Siegel fit, with price errors over dollar duration as ours has them."""

    def __init__(self, date: np.datetime64, quotes: BondQuotes) -> None:
        ql.Settings.instance().evaluationDate = self._date = ql_date(date)
        self._helpers = [
            ql.BondHelper(ql.makeQuoteHandle(price), ql_treasury(date, coupon, maturity), ql.BondPrice.Dirty)
            for coupon, maturity, price in zip(
                quotes.bonds.coupon, quotes.bonds.maturity, quotes.dirty_price, strict=True
            )
        ]
        # Each row of flows holds minus the price over the dollar duration.
        self._weights = ql.Array((-resolved(date, quotes).flows.min(axis=1) / quotes.dirty_price).tolist())

    def fit(self) -> ql.FittedBondDiscountCurve:
        method = ql.NelsonSiegelFitting(self._weights)
        curve = ql.FittedBondDiscountCurve(self._date, self._helpers, ql.Actual36525(), method)
        curve.fitResults()
        return curve


def rmse_bp(bonds: BondPrices, curve: ql.YieldTermStructure) -> float:
    errors = bonds.flows @ [curve.discount(time, True) for time in bonds.times.tolist()]
    return 1e4 * float(np.sqrt(np.mean(errors**2)))


def _maturity(row: list[str]) -> np.datetime64:
    return np.datetime64(datetime.strptime(row[3], "%m/%d/%Y").date())


def _is_closed_note(row: list[str], date: np.datetime64) -> bool:
    is_note = len(row) == 8 and row[1].endswith(("NOTE", "BOND")) and not row[4] and float(row[7]) > 0
    return is_note and _maturity(row) > date + SHORTEST_COUPON_BOND_DAYS


def _quotes(date: np.datetime64, rows: list[list[str]]) -> BondQuotes:
    coupon, maturity = np.array([float(row[2]) for row in rows]), np.array([_maturity(row) for row in rows])
    bonds = Bonds.of(TREASURY, coupon, maturity)
    _, dirty = complete_prices(bonds, date, clean=[float(row[7]) for row in rows])
    none = np.zeros(len(rows), dtype=bool)
    return BondQuotes(np.array([row[0] for row in rows]), bonds, dirty, none, none)

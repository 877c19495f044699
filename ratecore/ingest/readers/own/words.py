"""Terms that are written as words. Each function gives a cell's meaning, or raises the rest of a sentence about it."""

import re
from typing import TypeVar

from ratecore.conventions.amortisation import ANNUITY, LINEAR, instalments
from ratecore.conventions.dates import tenor_years
from ratecore.conventions.day_counts import day_count_named
from ratecore.conventions.exercises import read_schedule
from ratecore.errors import RatecoreError
from ratecore.ingest.readers.records import shown
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.table import as_text, key_of

Meaning = TypeVar("Meaning")


def by_key(spellings: dict[Meaning, str]) -> dict[str, Meaning]:
    """From each meaning's spellings, written with commas between them, to the meaning of each `key_of`."""
    return {key_of(word): meaning for meaning, words in spellings.items() for word in words.split(",")}


_FREQUENCIES = by_key(
    {
        0: "0, Z, T, 1T, zero, zero coupon, once, term, at maturity, maturity, bullet, one time, european",
        1: "1, A, Y, 1Y, 12M, annual, annually, yearly, ann, anual",
        2: "2, S, SA, 6M, semi, semiannual, semiannually, half yearly, semestral",
        3: "3, 4M",
        4: "4, Q, 3M, quarterly, quarter, qtr, qtrly, trimestral",
        6: "6, 2M",
        12: "12, M, 1M, monthly, month, mensal, mensual",
    }
)
_FLAGS = by_key({True: "1, true, t, yes, y", False: "0, false, f, no, n"})
_SWAP_RIGHTS = by_key(
    {True: "payer, payers, pay, pay fixed", False: "receiver, receivers, receive, rec, receive fixed"}
)
_DELIVERIES = by_key(
    {
        True: "physical, physical delivery, cleared physical, delivery, swap",
        False: "cash, cash settled, cash price, collateralised cash price, collateralized cash price",
    }
)
_SIDES = by_key(
    {
        "buy": "buy, B, bought, bot, purchase, purchased, compra",
        "sell": "sell, sold, sld, sale, venda, venta",
        "long": "long, asset, 1",
        "short": "short, liability, sell short, short sale, short sell",
        "pay": "pay, payer, paying, pay fixed, pay fix, fixed payer, receive float, receive floating",
        "receive": "receive, R, rec, rcv, receiver, receiving, receive fixed, rec fixed, pay float, pay floating",
        "lend": "lend, lent, lender, lending, placed, placement",
        "borrow": "borrow, borrowed, borrower, borrowing, taken",
    }
)
_AMORTISATIONS = by_key(
    {
        "": "bullet, none, no, N, at maturity, non amortising, non amortizing",
        LINEAR: "linear, straight line, equal principal, constant principal, level principal, SAC",
        ANNUITY: "annuity, level payment, level pay, equal payments, french",
    }
)
_INITIALS = {"s": ("sell", "short"), "l": ("long", "lend"), "p": ("pay", "buy"), "b": ("buy", "borrow")}


def _word(cell: Cell, meanings: dict[str, Meaning], expected: str) -> Meaning:
    text = as_text(cell).removesuffix(".0")
    if text.startswith("-") or key_of(text) not in meanings:
        raise ValueError(f"{shown(cell)} is not {expected}")
    return meanings[key_of(text)]


def frequency(cell: Cell) -> int:
    return _word(cell, _FREQUENCIES, "a frequency such as 2, semiannual or 6M")


def day_count(cell: Cell) -> str:
    if (name := day_count_named(as_text(cell))) is None:
        raise ValueError(f"{shown(cell)} is not a day count such as ACT/ACT, ACT/360 or 30/360")
    return name


def amortisation(cell: Cell) -> str | None:
    """None for a bullet."""
    try:
        dates, shares = instalments(as_text(cell))
    except ValueError:
        expected = "bullet, linear, annuity, or instalments in percent such as 2030-02-15=20; 2032-02-15=30"
        return _word(cell, _AMORTISATIONS, expected) or None
    return "; ".join(f"{date}={100 * share:.12g}" for date, share in zip(dates, shares, strict=True))


def exercises(cell: Cell) -> str:
    try:
        dates, prices = read_schedule(as_text(cell))
    except ValueError:
        raise ValueError(f"{shown(cell)} is not dates with prices, such as 2027-02-15=102; 2028-02-15=101") from None
    return "; ".join(f"{date}={price:.12g}" for date, price in zip(dates, prices, strict=True))


def is_payer(cell: Cell) -> bool:
    """Call and put are refused, as desks differ on whether a call is on the rate or on the bond."""
    return _word(cell, _SWAP_RIGHTS, "payer or receiver")


def is_delivered(cell: Cell) -> bool:
    return _word(cell, _DELIVERIES, "physical or cash; cash at the par yield cannot be valued")


def flag(cell: Cell) -> bool:
    return _word(cell, _FLAGS, "yes or no")


def sides(cell: Cell, heading: str) -> tuple[str, ...]:
    """The directions that a cell may mean. An initial has two, unless the heading names one, as Buy/Sell does."""
    if as_text(cell).removesuffix(".0") == "-1":
        return ("short",)
    if initial := _INITIALS.get(key_of(cell)):
        return tuple(side for side in initial if side in key_of(heading)) or initial
    return (_word(cell, _SIDES, "a direction such as buy, sell, long, short, pay, receive, lend or borrow"),)


def currency(cell: Cell) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", str(cell)):
        raise ValueError(f"{shown(cell)} is not a code such as USD")
    return str(cell).upper()


def years_of(cell: Cell) -> float:
    try:
        years = tenor_years(str(cell).replace(",", "."))
    except (RatecoreError, ValueError):
        years = 0
    if not 0 < years <= 100:
        raise ValueError(f"{shown(cell)} is not a tenor such as 3M or 10Y")
    return years


def months(cell: Cell) -> int:
    count = 12 * years_of(cell)
    if abs(count - round(count)) > 1e-9:
        raise ValueError(f"{shown(cell)} is not a whole number of months")
    return round(count)

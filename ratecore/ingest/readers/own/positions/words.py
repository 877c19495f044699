"""Terms that are written as words. Each function gives a cell's meaning, or raises the rest of a sentence about it."""

import re
from typing import TypeVar

from ratecore.ingest.readers.own.quotes import years_of
from ratecore.ingest.readers.records import shown
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.table import as_text, key_of

Meaning = TypeVar("Meaning")


def by_key(spellings: dict[Meaning, str]) -> dict[str, Meaning]:
    """From each meaning's spellings, written with commas between them, to the meaning of each `key_of`."""
    return {key_of(word): meaning for meaning, words in spellings.items() for word in words.split(",")}


_FREQUENCIES = by_key(
    {
        0: "0, Z, T, 1T, zero, zero coupon, once, term, at maturity, maturity, bullet",
        1: "1, A, Y, 1Y, 12M, annual, annually, yearly, ann, anual",
        2: "2, S, SA, 6M, semi, semiannual, semiannually, half yearly, semestral",
        3: "3, 4M",
        4: "4, Q, 3M, quarterly, quarter, qtr, qtrly, trimestral",
        6: "6, 2M",
        12: "12, M, 1M, monthly, month, mensal, mensual",
    }
)
_FLAGS = by_key({True: "1, true, t, yes, y", False: "0, false, f, no, n"})
_SIDES = by_key(
    {
        "buy": "buy, B, bought, bot, purchase, purchased, compra",
        "sell": "sell, sold, sld, sale, venda, venta",
        "long": "long",
        "short": "short, sell short, short sale, short sell",
        "pay": "pay, payer, paying, pay fixed, pay fix, fixed payer, receive float, receive floating",
        "receive": "receive, R, rec, rcv, receiver, receiving, receive fixed, rec fixed, pay float, pay floating",
        "lend": "lend, lent, lender, lending, placed, placement",
        "borrow": "borrow, borrowed, borrower, borrowing, taken",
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


def flag(cell: Cell) -> bool:
    return _word(cell, _FLAGS, "yes or no")


def sides(cell: Cell, heading: str) -> tuple[str, ...]:
    """The directions that a cell may mean. An initial has two, unless the heading names one, as Buy/Sell does."""
    if initial := _INITIALS.get(key_of(cell)):
        return tuple(side for side in initial if side in key_of(heading)) or initial
    return (_word(cell, _SIDES, "a direction such as buy, sell, long, short, pay, receive, lend or borrow"),)


def currency(cell: Cell) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", str(cell)):
        raise ValueError(f"{shown(cell)} is not a code such as USD")
    return str(cell).upper()


def months(cell: Cell) -> int:
    count = 12 * years_of(cell)
    if abs(count - round(count)) > 1e-9:
        raise ValueError(f"{shown(cell)} is not a whole number of months")
    return round(count)

"""Exchange rates: the ECB's reference rates, Brazil's PTAX, Colombia's TRM, and our own layout. FRED has the Fed's.

PTAX is taken at its offer rate, on which non-deliverable forwards settle, and at the day's last bulletin. The TRM is
published for the days after the trading that set it, and is dated here by the day of that trading.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratecore.conventions.calendars import COLOMBIA
from ratecore.conventions.dates import ONE_DAY, Dates, Flags
from ratecore.conventions.markets import currency_pair
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.own import words
from ratecore.ingest.readers.records import Content, Hints, Source, Tables
from ratecore.ingest.readers.tabular.numbers import AMOUNT, SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_PTAX = ("cotacaoVenda", "dataHoraCotacao")
_TRM = ("valor", "vigenciadesde")


def read_own(table: Table) -> Tables:
    table = dated(table, "date")
    table.require("date", "base", "quote", "rate")
    base, quote = (table.mapped(name, words.currency) for name in ("base", "quote"))
    table.refuse_any(base == quote, "base and quote are the same currency")
    rates = table.numbers({"rate": AMOUNT})["rate"]
    return rows.exchange_rates(table, table.dates("date")["date"], base + "/" + quote, rates)


def read_ecb(table: Table) -> Tables:
    """A column for each currency, in its units for one euro."""
    codes = [heading for heading in table.headings if _is_code(key_of(heading))]
    table.require("date", *codes)
    dates, rates = table.dates("date")["date"], table.numbers(dict.fromkeys(codes, AMOUNT))
    return rows.merged(
        rows.exchange_rates(table, dates, currency_pair("EUR", key_of(code).upper()), rates[code]) for code in codes
    )


def read_ptax(table: Table) -> Tables:
    table.require(*_PTAX)
    if {"paridadevenda", "tipoboletim"} & set(map(key_of, table.headings)):
        table.refuse_any(np.ones(len(table), bool), "this PTAX file does not name its currency; download the dollar's")
    dates, rates = table.dates(_PTAX[1])[_PTAX[1]], table.numbers({_PTAX[0]: SMALL}, "comma")[_PTAX[0]]
    last = _last_of_each(dates, table.mapped(_PTAX[1], lambda cell: str(cell)[-15:].partition(" ")[2]))
    return rows.exchange_rates(table.only(last), dates[last], currency_pair("USD", "BRL"), rates[last])


def read_trm(table: Table) -> Tables:
    table.require(*_TRM)
    valid_from = table.dates(_TRM[1], usual="dmy")[_TRM[1]]
    dates, rates = COLOMBIA.preceding(valid_from - ONE_DAY), table.numbers({_TRM[0]: AMOUNT})[_TRM[0]]
    last = _last_of_each(dates, valid_from)
    return rows.exchange_rates(table.only(last), dates[last], currency_pair("USD", "COP"), rates[last])


def read_json(document: Any, hints: Hints, _name: str) -> Content | None:
    if isinstance(document, dict) and "PTAX" in str(document.get("@odata.context")):
        return Content(Source.bcb, read_ptax(table_of_records(document.get("value"), hints)))
    if isinstance(document, list) and isinstance(document[0], dict) and set(_TRM) <= document[0].keys():
        return Content(Source.superfinanciera, read_trm(table_of_records(document, hints)))
    return None


def _last_of_each(dates: Dates, order: np.ndarray) -> Flags:
    """Rows that tie for last are all kept, so that two values for one moment are seen to conflict."""
    rank = np.unique(order, return_inverse=True)[1]
    day = np.unique(dates, return_inverse=True)[1]
    latest = np.zeros(len(dates), np.int64)
    np.maximum.at(latest, day, rank)
    return np.asarray(rank == latest[day])


def _is_code(key: str) -> bool:
    return bool(re.fullmatch("[a-z]{3}", key))


def _is_ecb(keys: Sequence[str], _: Hints) -> bool:
    return {"date", "usd", "jpy", "gbp"} <= set(keys) and "eur" not in keys and sum(map(_is_code, keys)) >= 10


def _has(*headings: str) -> Any:
    return lambda keys, _: set(map(key_of, headings)) <= set(keys)


OWN = Layout(Source.own_layout, _has("base", "quote"), read_own)
ECB = Layout(Source.ecb, _is_ecb, read_ecb)
PTAX = Layout(Source.bcb, _has(*_PTAX), read_ptax, anchors=lambda keys: (keys.index(key_of(_PTAX[1])), None))
TRM = Layout(Source.superfinanciera, _has(*_TRM), read_trm, anchors=lambda keys: (keys.index(_TRM[1]), None))

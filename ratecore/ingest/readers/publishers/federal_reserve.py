"""The files of the Federal Reserve System.

The Board's curve (Gürkaynak, Sack and Wright, 2007) comes as Svensson parameters, with the betas in percent. The New
York Fed's reference rates come as JSON or CSV; those other than SOFR and EFFR are passed over. FRED's downloads have a
date column, then one column a series, named by its FRED id. Its constant-maturity Treasury series are par yields,
as are those of the Board's own H.15 download.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ratecore.conventions.dates import Dates, Floats, day_of_month
from ratecore.conventions.markets import currency_pair
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import given_id, published_id
from ratecore.ingest.readers.markup import table_of_records
from ratecore.ingest.readers.records import Content, Hints, Source, Tables, Unreadable, shown
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.ingest.readers.tabular.numbers import AMOUNT, PERCENT, SMALL
from ratecore.ingest.readers.tabular.table import Layout, Table, key_of

_BETAS = ("beta0", "beta1", "beta2", "beta3")
_TAUS = ("tau1", "tau2")
_REFERENCE_RATES = {"sofr": "usd.sofr", "effr": "usd.effr", "obfr": "", "tgcr": "", "bgcr": "", "sofrai": ""}
_FIELDS = {"effectiveDate": "effective date", "type": "rate type", "percentRate": "rate (%)"}
_FRED_IDS = {
    "dff": "usd.effr",
    "effr": "usd.effr",
    "fedfunds": "usd.fedfunds",
    "sofr": "usd.sofr",
    "cpiaucsl": "usd.cpi",
    "cpiaucns": "usd.cpi_nsa",
    "bamlc0a1caaa": "usd.credit_aaa",
    "bamlc0a0cm": "usd.credit_ig",
    "bamlc0a4cbbb": "usd.credit_bbb",
    "bamlh0a0hym2": "usd.credit_hy",
}
_DOLLARS_FOR_ONE = {"al": "AUD", "eu": "EUR", "nz": "NZD", "uk": "GBP"}
_FOR_ONE_DOLLAR = {
    "bz": "BRL", "ca": "CAD", "ch": "CNY", "dn": "DKK", "hk": "HKD", "in": "INR", "jp": "JPY", "ko": "KRW", "ma": "MYR",
    "mx": "MXN", "no": "NOK", "sd": "SEK", "sf": "ZAR", "si": "SGD", "sl": "LKR", "sz": "CHF", "ta": "TWD", "th": "THB",
}  # fmt: skip
_FRED_IDS |= {f"dexus{code}": currency_pair(currency, "USD") for code, currency in _DOLLARS_FOR_ONE.items()}
_FRED_IDS |= {f"dex{code}us": currency_pair("USD", currency) for code, currency in _FOR_ONE_DOLLAR.items()}


def read_board_curve(table: Table) -> Tables:
    """Where BETA3 is 0 and TAU2 is -999.99 the curve is Nelson-Siegel."""
    if table.hints.subject is None and any(key_of(heading).startswith("tipsy") for heading in table.headings):
        raise Unreadable("this is the Fed's curve of inflation-linked bonds; define a curve for it and give --as")
    table.require("date", *_BETAS, *_TAUS)
    value = table.numbers(dict.fromkeys(_BETAS + _TAUS, SMALL))
    svensson = value["tau2"] > 0
    table.refuse_any(~svensson & (np.abs(value["beta3"]) > 0), "BETA3 is not zero, but TAU2 is missing")
    table.refuse_any(svensson & np.isnan(value["beta3"]), "BETA3 is missing")
    parameters = {name: rows.from_percent(value[name]) for name in _BETAS} | {name: value[name] for name in _TAUS}
    for name in ("beta3", "tau2"):
        parameters[name] = np.where(svensson, parameters[name], np.nan)
    dates = table.dates("date")["date"]
    return rows.parameter_quotes(table, dates, published_id(table.hints, "usd.gsw"), parameters)


def read_reference_rates(table: Table, usual_order: str | None = "mdy") -> Tables:
    table.require(*_FIELDS.values())
    dates = table.dates("effective date", usual=usual_order)["effective date"]
    presets = table.mapped("rate type", _preset)
    wanted = presets != ""
    if not wanted.any():
        raise Unreadable("the New York Fed's file holds neither SOFR nor EFFR")
    table = table.only(wanted)
    series = table.mapped("rate type", lambda cell: published_id(table.hints, _preset(cell)))
    return rows.fixings(table, dates[wanted], series, table.numbers({"rate (%)": PERCENT})["rate (%)"])


def _preset(cell: Cell) -> str:
    if key_of(cell) not in _REFERENCE_RATES:
        raise ValueError(f"{shown(cell)} is none of the New York Fed's rates")
    return _REFERENCE_RATES[key_of(cell)]


def read_json(document: Any, hints: Hints, _name: str) -> Content | None:
    if not (isinstance(document, dict) and "refRates" in document):
        return None
    table = table_of_records(document["refRates"], hints, _FIELDS)
    return Content(Source.new_york_fed, read_reference_rates(table, usual_order=None))


def read_fred(table: Table) -> Tables:
    date, hints = "observation_date" if "observation_date" in table else "date", table.hints
    others = [heading for heading in table.headings if heading and key_of(heading) != key_of(date)]
    series = {name: published_id(hints, _FRED_IDS[key_of(name)]) for name in others if key_of(name) in _FRED_IDS}
    tenors = {
        name: years for name in others if (years := _treasury_tenor(key_of(name))) and hints.subject not in hints.series
    }
    if not (series or tenors):
        if len(others) != 1 or hints.subject not in hints.series:
            raise Unreadable(
                f"no preset is FRED's {shown(', '.join(others))}; define a series in the settings, download it in a "
                "file of its own, and name it with --as"
            )
        series = {others[0]: given_id(hints, "series")}
    table.require(date, *series, *tenors)
    quantities = {name: AMOUNT if hints.series[each].kind == "level" else PERCENT for name, each in series.items()}
    values, dates = table.numbers(quantities | dict.fromkeys(tenors, PERCENT)), table.dates(date)[date]
    for name in [*(name for name, each in series.items() if hints.series[each].frequency == "daily"), *tenors]:
        _refuse_averages(name, dates, values[name])
    fixings = [rows.fixings(table, dates, subject, values[name]) for name, subject in series.items()]
    return rows.merged([*fixings, *(_par_yields(table, dates, name, values[name]) for name in tenors)])


def read_h15(table: Table) -> Tables:
    names = [heading for heading in table.headings if _treasury_tenor(key_of(heading))]
    table.require("Time Period", *names)
    dates, values = table.dates("Time Period")["Time Period"], table.numbers(dict.fromkeys(names, PERCENT))
    return rows.merged(_par_yields(table, dates, name, values[name]) for name in names)


def _par_yields(table: Table, dates: Dates, name: str, percent: Floats) -> Tables:
    curve = published_id(table.hints, "usd.tips" if re.search("^dfii|xii", key_of(name)) else "usd.par")
    return rows.rate_quotes(table, dates, curve, "par", _treasury_tenor(key_of(name)) or np.nan, percent)


def _treasury_tenor(key: str) -> float | None:
    """Of a daily constant-maturity yield, such as DGS3MO, DFII10, or the Board's RIFLGFCY10_N.B."""
    if match := re.fullmatch(r"riflgfc([my])(\d\d)(?:xii)?nb", key):
        return int(match[2]) / (12 if match[1] == "m" else 1)
    match = re.fullmatch(r"(?:dgs|dfii)(\d\d?)(mo)?", key)
    return match and int(match[1]) / (12 if match[2] else 1)


def _refuse_averages(name: str, dates: Dates, values: Floats) -> None:
    """FRED keeps a series' id when it averages it by week or month, and dates each average by one day of its period."""
    gaps = np.diff(np.unique(dates)).astype(int)
    is_sparse = len(gaps) > 0 and gaps.min() >= 7 and ((gaps % 7 == 0).all() or (day_of_month(dates) == 1).all())
    is_fine = (
        name.upper().startswith(("DFF", "EFFR", "SOFR", "DGS", "DFII"))
        and (np.abs(values - values.round(4)) > 1e-9).any()
    )
    if is_sparse or is_fine:
        raise Unreadable(
            f"{name} holds averages over weeks or months, not daily values; download it with the frequency Daily"
        )


def _is_fred(keys: Sequence[str], _: Hints) -> bool:
    return ("observationdate" in keys and len(keys) > 1) or (
        "date" in keys and any(key in _FRED_IDS or _treasury_tenor(key) for key in keys)
    )


BOARD_CURVE = Layout(Source.federal_reserve, lambda keys, _: {"date", "beta0", "tau1"} <= set(keys), read_board_curve)
NEW_YORK_FED = Layout(
    Source.new_york_fed, lambda keys, _: "effectivedate" in keys and "ratetype" in keys, read_reference_rates
)
H15 = Layout(Source.federal_reserve, lambda keys, _: "timeperiod" in keys and any(map(_treasury_tenor, keys)), read_h15)
FRED = Layout(Source.fred, _is_fred, read_fred)

"""Prices of rate futures as quotes of a swap curve: `date, curve, contract, price`."""

from collections.abc import Sequence

import numpy as np

from ratecore.conventions.dates import as_dates, first_of_month, month_number
from ratecore.conventions.futures import RateContract, codes_of, contract_named, read_code
from ratecore.ingest.readers import rows
from ratecore.ingest.readers.columns import dated, ids_in
from ratecore.ingest.readers.own.positions.futures import as_month
from ratecore.ingest.readers.records import Hints, Source, Tables, shown
from ratecore.ingest.readers.tabular.grid import Column
from ratecore.ingest.readers.tabular.numbers import AMOUNT
from ratecore.ingest.readers.tabular.table import Layout, Table


def read_rate_futures(table: Table) -> Tables:
    """`contract` is an exchange code such as SR3H6, or a contract's name beside its month in `maturity`."""
    table = dated(table, "date")
    table.require("date", "contract", "price")
    months, hints = table.column("maturity"), table.hints
    days = table.with_column("maturity", Column(list(map(as_month, months.cells)), months.codes)).dates(
        "date", "maturity"
    )
    value = table.numbers(dict.fromkeys(("price", "open_interest", "volume"), AMOUNT))
    curves, codes, ends = ids_in(table, "curve", "curve"), [], []
    for row, (name, date, stated) in enumerate(
        zip(table.texts("contract"), days["date"], days["maturity"], strict=True)
    ):
        named = contract_named(name, hints.contracts), first_of_month(month_number(stated))
        contract, month = read_code(name, hints.contracts, date) or named
        if not isinstance(contract, RateContract):
            table.refuse(row, f"{shown(name)} is not a known rate future. Other futures' prices are security prices")
        assert isinstance(contract, RateContract)
        if contract is named[0] and np.isnat(stated):
            table.refuse(row, f"{shown(name)} needs its month, in maturity or in a code such as {contract.id}H6")
        if not (market := hints.markets[curves[row]]).swap_curve or market.overnight_series != contract.index:
            table.refuse(row, f"{contract.id} is on {contract.index}, and {market.id} is not the swap curve of that")
        codes.append(codes_of(contract, month)[0])
        ends.append(contract.period(month)[1])
    columns = {"date": days["date"], "curve": curves, "contract": np.array(codes, object), "expiry": as_dates(ends)}
    return {"future_quotes": rows.rows_of(table, rows.is_price(table, "price", value["price"]), columns | value)}


def _matches(keys: Sequence[str], hints: Hints) -> bool:
    return {"contract", "price"} <= set(keys) and "expiry" not in keys and ("curve" in keys or bool(hints.subject))


RATE_FUTURES = Layout(Source.own_layout, _matches, read_rate_futures)

"""Which contract and month a future is: from its `contract` and `maturity`, or from an exchange code such as TYH6."""

import datetime as dt
import re
from typing import Any

import numpy as np

from ratecore.conventions.dates import ONE_DAY, Dates, Texts, first_of_month, month_number
from ratecore.conventions.futures import Contract, RateContract, contract_named, read_code, third_wednesday
from ratecore.ingest.readers.own.positions.export import Export, Headings, keys_in
from ratecore.ingest.readers.records import Hints, nearest, shown
from ratecore.ingest.readers.tabular.dates import month_of
from ratecore.ingest.readers.tabular.grid import Cell
from ratecore.products.future import CONTRACT

TYPES = ("rate_future", "bond_future")
_CODE_HEADINGS = "ticker, symbol, bloomberg ticker, bbg ticker, security, instrument, name, security name, description"
_ANY_DATE = np.datetime64("2020-01-01")


class Futures:
    """The rows that are futures. `types` says which kind each is."""

    def __init__(self, export: Export, types: Texts, *names: Texts) -> None:
        self._export, contracts = export, export.table.hints.contracts
        possible = np.isin(types, np.array([None, "future", *TYPES]))
        headings = [*export.headings(Headings.of(CONTRACT)), *export.named(keys_in(_CODE_HEADINGS))]
        texts = [*(export.words(heading, possible, str) for heading in headings), *names] if possible.any() else []
        stated = len(export.headings(Headings.of(CONTRACT)))
        self._codes: dict[int, list[str]] = {}
        self._contracts: dict[int, Contract] = {}
        for place, column in enumerate(texts):
            for text in set(column[possible]) - {None, ""}:
                code = read_code(text, contracts, _ANY_DATE)
                if contract := code[0] if code else contract_named(text, contracts) if place < stated else None:
                    for row in np.flatnonzero(possible & (column == text)).tolist():
                        self._note(row, contract, [text] if code else [])
        self.types = types.copy()
        for row, contract in self._contracts.items():
            self.types[row] = TYPES[not isinstance(contract, RateContract)]
            if types[row] in TYPES and types[row] != self.types[row]:
                export.problems.setdefault(row, f"{contract.id} is of the type {self.types[row]}")

    def settle(self, columns: dict[str, Any]) -> None:
        """Fill in each one's contract, month, last day, currency and index."""
        problems = self._export.problems
        for row, contract in self._contracts.items():
            as_of, stated = columns["as_of"][row], [columns[name][row] for name in ("contract_month", "maturity")]
            codes = filter(None, (read_code(text, {contract.id: contract}, as_of) for text in self._codes[row]))
            coded = {str(month) for _, month in codes}
            if np.isnat(stated).all() and not coded:
                continue
            month = first_of_month(month_number(min(coded) if coded else np.fmin(*stated)))
            if len(coded) > 1 or not all(_fits(contract, month, each) for each in stated):
                problems.setdefault(row, "its exchange code, its contract_month and its maturity are not of one month")
            elif not coded and np.isnat(stated[0]) and _is_last_day_of_another(contract, stated[1]):
                text = (
                    f"its maturity {stated[1]} is the last day of an earlier {contract.id}; write the contract's month"
                )
                problems.setdefault(row, text)
            columns["contract"][row], columns["contract_month"][row] = contract.id, month
            columns["maturity"][row] = contract.last_day(month)
            columns["currency"][row] = columns["currency"][row] or contract.currency
            if isinstance(contract, RateContract):
                columns["index_series"][row] = columns["index_series"][row] or contract.index

    def _note(self, row: int, contract: Contract, codes: list[str]) -> None:
        if (first := self._contracts.setdefault(row, contract)) != contract:
            self._export.problems.setdefault(row, f"its columns call it both {first.id} and {contract.id}")
        else:
            self._codes.setdefault(row, []).extend(codes)


def contract_id(hints: Hints, cell: Cell) -> str:
    code = read_code(str(cell), hints.contracts, _ANY_DATE)
    if contract := code[0] if code else contract_named(str(cell), hints.contracts):
        return contract.id
    raise ValueError(f"{shown(cell)} is not a known contract; {nearest(str(cell), hints.contracts)}")


def as_month(cell: Cell) -> Cell:
    """2026-03, Mar 2026, MAR26 and 202603 as that month's first day."""
    text = re.sub(r"^([A-Za-z]{3,9})[- ]?(\d\d)$", r"\1 20\2", str(cell).removesuffix(".0"))
    first: dt.date | None = month_of(re.sub(r"^((?:19|20)\d\d)(\d\d)$", r"\1-\2", text))
    return first or cell


def _fits(contract: Contract, month: Dates, stated: np.datetime64) -> bool:
    """A stated date may be any day of the month, or about the contract's last."""
    if np.isnat(stated) or month_number(stated) == month_number(month):
        return True
    return bool(abs(stated - contract.last_day(month)) <= 7 * ONE_DAY)


def _is_last_day_of_another(contract: Contract, date: np.datetime64) -> bool:
    compounds = isinstance(contract, RateContract) and contract.reference == "compounded"
    return compounds and bool(date + ONE_DAY == third_wednesday(first_of_month(month_number(date))))

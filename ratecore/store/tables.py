"""Rows turned into Arrow tables of the declared types, and written as Parquet."""

import os
import secrets
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ratecore.durable import sha256_of, sync
from ratecore.store.manifest import DataFile
from ratecore.store.schema import schema
from ratecore.store.snapshot import shared_engine

# A column of a row group is one page, so that compression finds the figures that repeat among portfolios and methods.
_ROWS = 122_880
_LAYOUT = {
    "compression": "zstd",
    "compression_level": 3,
    "row_group_size": _ROWS,
    "max_rows_per_page": _ROWS,
    "data_page_size": 1 << 22,
}


@cache
def _arrow_type(sql_type: str) -> pa.DataType:
    with shared_engine(os.getpid()).cursor() as connection:
        return connection.sql(f"SELECT NULL::{sql_type}").to_arrow_table().schema.types[0]


@cache
def arrow_schema(table: str) -> pa.Schema:
    return pa.schema([(column.name, _arrow_type(column.type)) for column in schema().tables[table].columns])


def _is_column(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str) and getattr(values, "ndim", 1) > 0


def _array(values: Any, kind: pa.DataType) -> pa.Array | pa.ChunkedArray:
    if isinstance(values, np.ndarray) and values.ndim == 2:
        offsets = np.arange(len(values) + 1, dtype=np.int32) * values.shape[1]
        return pa.ListArray.from_arrays(offsets, pa.array(values.ravel()).cast(kind.value_type))
    if isinstance(values, list | tuple):
        if kind == pa.date32():
            return pa.array(np.array(values, dtype="datetime64[D]"), kind, from_pandas=True)
        return pa.array(values, kind, from_pandas=True)
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    return values if values.type == kind else values.cast(kind)


def conform(table: str, rows: Any) -> pa.Table:
    """An Arrow table, a DataFrame or a dict of columns, with exactly the table's columns and types.

    In a dict a single value stands for a whole column. Columns left out, and NaN, become null.
    """
    given: Mapping[str, Any] = (
        dict(zip(rows.column_names, rows.columns, strict=True)) if isinstance(rows, pa.Table) else dict(rows.items())
    )
    fields = arrow_schema(table)
    if unknown := set(given) - set(fields.names):
        raise ValueError(f"{table} has no column {', '.join(sorted(unknown))}")
    length = next((len(values) for values in given.values() if _is_column(values)), 1 if given else 0)
    arrays = []
    for field in fields:
        values = given.get(field.name)
        if values is None:
            arrays.append(pa.nulls(length, field.type))
            continue
        array = _array(values if _is_column(values) else [values], field.type)
        if not _is_column(values):
            array = pa.repeat(array[0], length)
        if pa.types.is_floating(field.type) and not pc.all(pc.is_finite(array), min_count=0).as_py():
            if pc.any(pc.is_inf(array)).as_py():
                raise ValueError(f"{table}.{field.name} is infinite")
            array = pc.if_else(pc.is_nan(array), None, array)
        arrays.append(array)
    return pa.Table.from_arrays(arrays, schema=fields)


def write_parquet(folder: Path, table: str, transaction: int, rows: pa.Table) -> DataFile:
    """Write a new file durably. Its name starts with the transaction's number, by which repair finds a dead one's."""
    name = f"{table}/{transaction:08d}-{secrets.token_hex(4)}.parquet"
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    repetitive = [field.name for field in rows.schema if pa.types.is_string(field.type)]
    pq.write_table(rows, path, use_dictionary=repetitive, store_schema=False, **_LAYOUT)
    sync(path)
    sync(path.parent)
    return DataFile(name, rows.num_rows, sha256_of(path), rows.num_columns - 1)

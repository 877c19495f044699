"""The SQL that turns Parquet files into versioned tables.

Every row has a `_version`: its transaction's number times 2^32, plus a serial number. Rows that stand or fall together
share one. A correction adds rows and lists the old version in `_retired`, sparing the tables in which nothing changed.
Three schemas follow from that:

    parquet.T    every row of T's files
    stored.T     the rows not retired
    versions.T   every row, with the times from and until which it was current
"""

import glob
from collections.abc import Sequence
from pathlib import Path

from ratecore.store.manifest import DataFile
from ratecore.store.schema import Relation

SERIAL_BITS = 32
CREATE_SCHEMAS = "CREATE SCHEMA parquet; CREATE SCHEMA stored; CREATE SCHEMA versions"
DUCKDB_OPTIONS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def parquet_view(table: Relation, folder: Path, files: Sequence[DataFile], where: str = "true") -> str:
    """Files with the same columns are read in one scan. A column that a file lacks is null in its rows."""
    counts, scans = sorted({file.columns for file in files}, reverse=True), []
    if len(table.columns) not in counts:  # the first scan sets the names, order and types
        nulls = ", ".join(f'NULL::{column.type} AS "{column.name}"' for column in table.columns)
        scans.append(f"SELECT {nulls}, NULL::BIGINT AS _version WHERE false")
    for count in counts:
        paths = ", ".join(literal(glob.escape(str(folder / file.name))) for file in files if file.columns == count)
        scans.append(f"SELECT * FROM read_parquet([{paths}], hive_partitioning = false) WHERE {where}")
    return f'CREATE OR REPLACE VIEW parquet."{table.name}" AS {" UNION ALL BY NAME ".join(scans)}'


def failing_view(table: Relation, message: str) -> str:
    """In the place of `parquet_view`: any query of it fails with the message."""
    columns = ", ".join(
        f'if(range = 0, error({literal(message)}), NULL)::{column.type} AS "{column.name}"' for column in table.columns
    )
    failing = f"FROM range(1) WHERE CASE WHEN range = 0 THEN error({literal(message)}) END"
    return f'CREATE OR REPLACE VIEW parquet."{table.name}" AS SELECT {columns}, range AS _version {failing}'


def _retirements(table: str) -> str:
    return f"parquet._retired WHERE spared IS NULL OR NOT list_contains(spared, {literal(table)})"


def stored_view(table: str) -> str:
    return f"""
        CREATE VIEW stored."{table}" AS
        SELECT * FROM parquet."{table}" t
        ANTI JOIN (SELECT retired FROM {_retirements(table)}) r ON t._version = r.retired"""


def versions_view(table: str) -> str:
    return f"""
        CREATE VIEW versions."{table}" AS
        SELECT t.*, written.committed_at AS known_from, withdrawn.committed_at AS known_until
        FROM parquet."{table}" t
        LEFT JOIN parquet.runs written ON written.id = t._version >> {SERIAL_BITS}
        LEFT JOIN (SELECT retired, min(_version) AS by_version FROM {_retirements(table)} GROUP BY retired) r
            ON r.retired = t._version
        LEFT JOIN parquet.runs withdrawn ON withdrawn.id = r.by_version >> {SERIAL_BITS}"""


def comments(view: Relation) -> str:
    described = f"{view.description} Key: {', '.join(view.key)}."
    statements = [f'COMMENT ON VIEW "{view.name}" IS {literal(described)}']
    statements += [f'COMMENT ON COLUMN "{view.name}"."{c.name}" IS {literal(c.description)}' for c in view.columns]
    return "; ".join(statements)

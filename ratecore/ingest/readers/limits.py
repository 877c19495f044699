"""How much one input may hold. Each limit is far above any publisher's real file."""

from ratecore.ingest.readers.records import Unreadable

MIB = 1024**2

FILE_BYTES = 512 * MIB
"""One file, or one archive member once unpacked."""
EXPANDED_BYTES = 4096 * MIB
"""Everything unpacked from one archive, nested archives included."""
MARKUP_BYTES = 256 * MIB
"""One JSON or XML file, or a workbook's XML, since these take several times their size in memory."""
MEMBERS = 100_000
NESTING = 4
ROWS = 10_000_000
COLUMNS = 1_000
CELLS = 100_000_000
SHEET_CELLS = 20_000_000


def check_bytes(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise Unreadable(f"{what} is larger than the limit of {limit / MIB:,.0f} MiB; split it")


def check_shape(rows: int, columns: int) -> None:
    for count, limit, unit in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, CELLS, "cells")):
        if count > limit:
            raise Unreadable(f"the table has more than the limit of {limit:,} {unit}; split it")

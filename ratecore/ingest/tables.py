"""The tables that files fill."""

from dataclasses import dataclass

INGEST_LOCK = "ingest"


@dataclass(frozen=True)
class InputTable:
    """`subject` and `date` name columns. `values` are the quoted figures, with the factor to their published unit."""

    subject: str
    values: tuple[tuple[str, float], ...]
    date: str = "date"


_BETAS = tuple((f"beta{i}", 100.0) for i in range(4))

INPUT_TABLES = {
    "bond_quotes": InputTable("curve", (("clean_price", 1.0), ("dirty_price", 1.0), ("quoted_yield", 100.0))),
    "rate_quotes": InputTable("curve", (("rate", 100.0),)),
    "parameter_quotes": InputTable("curve", (*_BETAS, ("tau1", 1.0), ("tau2", 1.0))),
    "future_quotes": InputTable("curve", (("price", 1.0),)),
    "option_quotes": InputTable("underlying", (("premium", 1.0),)),
    "fixings": InputTable("series", (("value", 100.0),)),
    "actual_pnl": InputTable("portfolio", (("pnl", 1.0),)),
    "positions": InputTable("portfolio", (), date="as_of"),
}

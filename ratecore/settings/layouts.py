"""[layouts."name"]: how the columns and words of a desk's own files stand for ours."""

import datetime as dt
import difflib
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ratecore.products.registry import TERMS
from ratecore.settings.section import Section

_OF_POSITIONS = ("as_of", "portfolio", "id", "type", "side", "cusip", "isin", "name", "current_face", "market_value")
_OF_MARKET_DATA = (
    "date", "series", "underlying", "tenor", "zero_pct", "par_pct", "yield_pct", "issue_date", "rate_pct", "level",
    "expiry", "price", "premium", "open_interest", "volume", "pnl",
)  # fmt: skip
HEADINGS = frozenset({*_OF_POSITIONS, *_OF_MARKET_DATA, *(term.heading for term in TERMS if not term.derived)})


class LayoutSettings(Section):
    """A layout of your own. It applies to any table whose header has all the headings in `columns` and `match`."""

    columns: dict[str, str] = Field(
        default_factory=dict, description='Our heading = yours, such as {notional = "Bestand"}.'
    )
    match: tuple[str, ...] = Field((), description="Further headings by which the layout is known.")
    values: dict[str, dict[str, str]] = Field(
        default_factory=dict, description='By our heading, your words = ours, such as {side = {K = "buy", V = "sell"}}.'
    )
    constants: dict[str, str | int | float | dt.date] = Field(
        default_factory=dict, description='For a column that is absent or empty, such as {curve = "eur.aaa"}.'
    )
    scales: dict[str, Annotated[float, Field(gt=-1e12, lt=1e12)]] = Field(
        default_factory=dict, description="What a column's numbers are multiplied by, such as {notional = 1000}."
    )
    tags: tuple[str, ...] = Field((), description="Your headings that only look like ours, and are not read as terms.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="As the option --date-order.")
    decimal: Literal["point", "comma"] | None = Field(None, description="As the option --decimal.")

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if not (self.columns or self.match):
            raise ValueError("give columns or match, by which its files are known")
        for name in {*self.columns, *self.values, *self.constants, *self.scales} - HEADINGS:
            nearest = difflib.get_close_matches(name.lower(), sorted(HEADINGS), 1, 0)[0]
            raise ValueError(f"{name!r} is not one of our headings, which stand on the left; the nearest is {nearest}")
        if len(set(self.columns.values())) < len(self.columns):
            raise ValueError("columns names one of your headings twice")
        return self

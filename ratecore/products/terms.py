"""The terms that products are made of. A product annotates its fields with these, or with a `Term` of its own."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Annotated

from ratecore.conventions.dates import Dates, Floats, Texts
from ratecore.conventions.markets import Market, Series


class Unit(Enum):
    """How a term is written in a file. Percent and basis points are stored as decimals."""

    AMOUNT = auto()
    PERCENT = auto()
    BASIS_POINTS = auto()
    DATE = auto()
    TENOR = auto()  # stored as months
    RIGHT = auto()  # call or put, stored as 1 or 0
    TEXT = auto()
    # The trades of a block share these, so a product's field holds one value and not a column.
    CURRENCY = auto()
    CURVE = auto()
    RATE_INDEX = auto()
    LEVEL_INDEX = auto()

    @property
    def sql_type(self) -> str:
        numbers = dict.fromkeys((Unit.AMOUNT, Unit.PERCENT, Unit.BASIS_POINTS), "DOUBLE")
        return (numbers | {Unit.DATE: "DATE", Unit.TENOR: "INTEGER", Unit.RIGHT: "BOOLEAN"}).get(self, "VARCHAR")


SHARED = (Unit.CURRENCY, Unit.CURVE, Unit.RATE_INDEX, Unit.LEVEL_INDEX)


@dataclass(frozen=True)
class Term:
    heading: str  # in a file
    unit: Unit
    column: str  # in the table of positions; terms that no product has together may share one
    meaning: str
    spellings: tuple[str, ...] = ()  # other headings
    is_mark: bool = False  # it states market data, so a change in it is a move of the market and no trade


@dataclass(frozen=True)
class Default:
    """Makes a term optional. Without a value, what is not stated stays NaN, NaT, empty or None."""

    value: float | None = None


_INDEX = "series id of its index"
_STRIKE = "index points for an option, else decimal a year"

Curve = Annotated[Market, Term("curve", Unit.CURVE, "curve", "curve it is valued on")]
Currency = Annotated[str, Term("currency", Unit.CURRENCY, "currency", "of a position that has no curve")]
Notional = Annotated[
    Floats, Term("notional", Unit.AMOUNT, "notional", "face value, principal or contracts; negative when short")
]
SecurityId = Annotated[Texts, Term("security_id", Unit.TEXT, "security_id", "id of its quotes"), Default()]
Coupon = Annotated[Floats, Term("coupon_pct", Unit.PERCENT, "coupon", "decimal a year")]
Start = Annotated[Dates, Term("start", Unit.DATE, "start", "start of accrual")]
Maturity = Annotated[Dates, Term("maturity", Unit.DATE, "maturity", "null for a bond that never ages")]
MonthsToMaturity = Annotated[Floats, Term("maturity", Unit.TENOR, "maturity_months", "term of a bond that never ages")]
RateIndex = Annotated[Series, Term("index", Unit.RATE_INDEX, "index_series", _INDEX)]
LevelIndex = Annotated[Series, Term("index", Unit.LEVEL_INDEX, "index_series", _INDEX)]
Spread = Annotated[Floats, Term("spread_bp", Unit.BASIS_POINTS, "spread", "over the index, decimal a year"), Default(0)]
StrikeRate = Annotated[Floats, Term("strike_pct", Unit.PERCENT, "strike", _STRIKE)]
StrikePoints = Annotated[Floats, Term("strike", Unit.AMOUNT, "strike", _STRIKE)]
FloorRate = Annotated[Floats, Term("floor_pct", Unit.PERCENT, "floor_strike", "a collar's floor, decimal a year")]
IsCall = Annotated[Floats, Term("right", Unit.RIGHT, "is_call", "false for a put")]
Volatility = Annotated[
    Floats, Term("vol_bp", Unit.BASIS_POINTS, "volatility", "normal volatility, decimal a year", is_mark=True)
]

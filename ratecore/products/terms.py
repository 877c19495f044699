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
    PRICE = auto()  # per 100 of face value
    FREQUENCY = auto()  # stored as payments a year; 0 is once, at maturity
    COUNT = auto()
    FLAG = auto()  # stored as 1 or 0
    DAY_COUNT = auto()  # stored as `conventions` names it
    TEXT = auto()
    # The trades of a block share these, so a product's field holds one value and not a column.
    CURRENCY = auto()
    CURVE = auto()
    RATE_INDEX = auto()
    LEVEL_INDEX = auto()

    @property
    def sql_type(self) -> str:
        numbers = dict.fromkeys((Unit.AMOUNT, Unit.PERCENT, Unit.BASIS_POINTS, Unit.PRICE), "DOUBLE")
        whole = dict.fromkeys((Unit.TENOR, Unit.FREQUENCY, Unit.COUNT), "INTEGER")
        return (numbers | whole | {Unit.DATE: "DATE", Unit.RIGHT: "BOOLEAN", Unit.FLAG: "BOOLEAN"}).get(self, "VARCHAR")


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


def _optional(heading: str, unit: Unit, meaning: str, is_mark: bool = False) -> Term:
    return Term(heading, unit, heading, meaning, is_mark=is_mark)


# Schedules. What is not stated follows the market, or the index.
Frequency = Annotated[Floats, _optional("frequency", Unit.FREQUENCY, "fixed or only leg's payments a year"), Default()]
DayCountName = Annotated[Texts, _optional("day_count", Unit.DAY_COUNT, "of the fixed or only leg"), Default()]
FloatFrequency = Annotated[Floats, _optional("float_frequency", Unit.FREQUENCY, "of a swap's floating leg"), Default()]
FloatDayCount = Annotated[Texts, _optional("float_day_count", Unit.DAY_COUNT, "of a swap's floating leg"), Default()]
DatedDate = Annotated[Dates, _optional("dated_date", Unit.DATE, "interest runs from it"), Default()]
FirstCoupon = Annotated[Dates, _optional("first_coupon", Unit.DATE, "date of the first coupon"), Default()]
LastCoupon = Annotated[Dates, _optional("last_coupon", Unit.DATE, "last regular coupon before maturity"), Default()]
EndOfMonth = Annotated[Floats, _optional("end_of_month", Unit.FLAG, "dates roll on month ends"), Default()]
PaymentLag = Annotated[Floats, _optional("payment_lag", Unit.COUNT, "business days after a period"), Default()]
ExDividendDays = Annotated[
    Floats, _optional("ex_dividend_days", Unit.COUNT, "business days before a coupon"), Default()
]
Amortisation = Annotated[Texts, _optional("amortisation", Unit.TEXT, "how the principal is repaid"), Default()]
PoolFactor = Annotated[Floats, _optional("factor", Unit.AMOUNT, "share of the notional still outstanding"), Default(1)]

# Marks, and whose debt it is.
CleanPrice = Annotated[Floats, _optional("clean_price", Unit.PRICE, "its own mark, per 100", True), Default()]
PriceDate = Annotated[Dates, _optional("price_date", Unit.DATE, "of that mark; by default as_of", True), Default()]
Rating = Annotated[Texts, _optional("rating", Unit.TEXT, "credit rating"), Default()]
Issuer = Annotated[Texts, _optional("issuer", Unit.TEXT, "whose debt it is"), Default()]

# No product honours these yet, so a position that states one is not valued.
CallDate = Annotated[Dates, _optional("call_date", Unit.DATE, "first date of a call"), Default()]
CallPrice = Annotated[Floats, _optional("call_price", Unit.PRICE, "per 100"), Default()]
DiscountCurve = Annotated[Texts, _optional("discount_curve", Unit.TEXT, "if not its curve"), Default()]

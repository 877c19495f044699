"""The terms that products are made of. A product annotates its fields with these, or with a `Term` of its own."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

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
    SWAP_RIGHT = auto()  # payer or receiver, stored as 1 or 0
    DELIVERY = auto()  # physical or cash, stored as 1 or 0
    EXERCISES = auto()  # dates with prices, stored as `conventions.exercises` writes them
    FREQUENCY = auto()  # stored as payments a year; 0 is once, at maturity
    COUNT = auto()
    FLAG = auto()  # stored as 1 or 0
    DAY_COUNT = auto()  # stored as `conventions` names it
    AMORTISATION = auto()  # stored as `conventions.amortisation` writes it
    TEXT = auto()
    SECOND_CURRENCY = auto()
    # The trades of a block share these, so a product's field holds one value and not a column.
    CURRENCY = auto()
    CURVE = auto()
    SECOND_CURVE = auto()  # of any currency
    RATE_INDEX = auto()
    LEVEL_INDEX = auto()
    SURFACE = auto()
    CONTRACT = auto()

    @property
    def sql_type(self) -> str:
        numbers = dict.fromkeys((Unit.AMOUNT, Unit.PERCENT, Unit.BASIS_POINTS, Unit.PRICE), "DOUBLE")
        whole = dict.fromkeys((Unit.TENOR, Unit.FREQUENCY, Unit.COUNT), "INTEGER")
        flags = dict.fromkeys((Unit.RIGHT, Unit.SWAP_RIGHT, Unit.DELIVERY, Unit.FLAG), "BOOLEAN")
        return (numbers | whole | flags | {Unit.DATE: "DATE"}).get(self, "VARCHAR")

    def unstated(self, count: int) -> NDArray[Any]:
        """A column in which no trade states the term."""
        if self is Unit.DATE:
            return np.full(count, np.datetime64("NaT", "D"))
        return np.full(count, "", object) if self.sql_type == "VARCHAR" else np.full(count, np.nan)


SHARED = (Unit.CURRENCY, Unit.CURVE, Unit.SECOND_CURVE, Unit.RATE_INDEX, Unit.LEVEL_INDEX, Unit.SURFACE, Unit.CONTRACT)


@dataclass(frozen=True)
class Term:
    """A position that states a `binding` term is not valued by a product that lacks it, unless it is `neutral`."""

    heading: str  # in a file
    unit: Unit
    column: str  # in the table of positions; terms that no product has together may share one
    meaning: str
    spellings: str = ""  # other headings, with commas between them
    vague: str = ""  # headings that stand for it only in a file that has none of those
    is_mark: bool = False  # it states market data, so a change in it is a move of the market and no trade
    binding: bool = True
    neutral: float | None = None
    of_security: bool = True  # all holdings of one security share it
    derived: bool = False  # no file states it


@dataclass(frozen=True)
class Default:
    """Makes a term optional. Without a value, what is not stated stays NaN, NaT, empty or None."""

    value: float | None = None


def _term(heading: str, unit: Unit, meaning: str, spellings: str = "", column: str = "", **more: Any) -> Term:
    return Term(heading, unit, column or heading, meaning, spellings, **more)


def _mark(heading: str, unit: Unit, meaning: str, spellings: str, **more: Any) -> Term:
    return _term(heading, unit, meaning, spellings, is_mark=True, binding=False, of_security=False, **more)


_CURVE = _term("curve", Unit.CURVE, "curve it is valued on", "curve id, pricing curve, valuation curve")
_CURRENCY = _term(
    "currency", Unit.CURRENCY, "as stated; it must be its curve's",
    "ccy, crncy, curr, cur, currency code, market currency, local currency, issue currency, security currency, "
    "trade currency, notional currency, moeda, moneda",
    binding=False,
)  # fmt: skip
_NOTIONAL = _term(
    "notional", Unit.AMOUNT, "face value, principal or contracts; negative when short",
    "par, par value, par amount, par amt, face, face value, face amount, face amt, original face, original face value, "
    "orig face, nominal, nominal value, nominal amount, notional amount, notional amt, quantity, qty, shares/par, "
    "par/shares, quantity/par, contracts, quantidade, cantidad, valor nominal",
    vague="position, holding, holdings, principal, principal amount, amount, balance, size, units, shares, "
    "notional value",
    of_security=False,
)  # fmt: skip
_COUPON = _term(
    "coupon_pct", Unit.PERCENT, "decimal a year",
    "coupon, cpn, coupon rate, cpn rate, fixed rate, interest rate, int rate, repo rate, cupom, cupon", "coupon",
    vague="rate", neutral=0,
)  # fmt: skip
_START = _term(
    "start", Unit.DATE, "start of accrual", "start date, effective date, effective",
    vague="issue date, issue dt, first issue date, issued",
)  # fmt: skip
_MATURITY = _term(
    "maturity", Unit.DATE, "null for a bond that never ages",
    "maturity date, maturity dt, mat date, mty, mty date, final maturity, redemption date, termination date, "
    "vencimento, data de vencimento, vencimiento, fecha de vencimiento",
    vague="end date, due date, expiry, expiry date, expiration, expiration date",
)  # fmt: skip
_INDEX = _term(
    "index", Unit.RATE_INDEX, "series id of its index",
    "float index, floating index, floating rate index, rate index, reference rate, reference index, reset index",
    "index_series",
)  # fmt: skip
_SPREAD = _term(
    "spread_bp", Unit.BASIS_POINTS, "over the index, or a fixed-rate bond's over its curve; decimal a year",
    "margin bp, quoted margin bp, float spread bp, floating spread bp", "spread", neutral=0,
)  # fmt: skip
_STRIKE = _term(
    "strike_pct", Unit.PERCENT, "index points, an exchange rate, or decimal a year", "strike, strike rate", "strike",
    neutral=0,
)  # fmt: skip

Curve = Annotated[Market, _CURVE]
Currency = Annotated[str, _CURRENCY]
Notional = Annotated[Floats, _NOTIONAL]
AsOf = Annotated[Dates, _term("as_of", Unit.DATE, "of the snapshot", binding=False, derived=True), Default()]
SecurityId = Annotated[Texts, _term("security_id", Unit.TEXT, "id of its quotes", binding=False), Default()]
Coupon = Annotated[Floats, _COUPON]
Start = Annotated[Dates, _START]
Maturity = Annotated[Dates, _MATURITY]
MonthsToMaturity = Annotated[
    Floats, _term("maturity", Unit.TENOR, "term of a bond that never ages", column="maturity_months", vague="tenor")
]
RateIndex = Annotated[Series, _INDEX]
LevelIndex = Annotated[Series, replace(_INDEX, unit=Unit.LEVEL_INDEX)]
Spread = Annotated[Floats, _SPREAD, Default(0)]
StrikeRate = Annotated[Floats, _STRIKE]
StrikePoints = Annotated[
    Floats, replace(_STRIKE, heading="strike", unit=Unit.AMOUNT, spellings="strike price, forward rate, contract rate")
]
FloorRate = Annotated[
    Floats,
    _term(
        "floor_pct", Unit.PERCENT, "a collar's floor, decimal a year", "floor, floor rate", "floor_strike", neutral=0
    ),
]
IsCall = Annotated[Floats, _term("right", Unit.RIGHT, "false for a put", "call/put, put/call, option type", "is_call")]
Volatility = Annotated[
    Floats,
    _mark(
        "vol_bp",
        Unit.BASIS_POINTS,
        "normal volatility, decimal a year",
        "volatility bp, normal vol bp",
        column="volatility",
    ),
]

SurfaceName = Annotated[
    Series | None,
    _term("surface", Unit.SURFACE, "of its volatilities, if not its currency's", "vol surface", binding=False),
    Default(),
]

# Schedules. What is not stated follows the market, or the index.
_FREQUENCY = _term(
    "frequency", Unit.FREQUENCY, "fixed or only leg's payments a year",
    "freq, coupon frequency, coupon freq, cpn freq, coupons per year, fixed frequency, fixed freq, fixed leg frequency",
    vague="payment frequency, pay frequency, pay freq, interest frequency",
)  # fmt: skip
_DAY_COUNT = _term(
    "day_count", Unit.DAY_COUNT, "of the fixed or only leg",
    "day count convention, day count basis, day count fraction, day cnt, day cnt des, dcc, day basis, accrual basis, "
    "interest basis, fixed day count, fixed leg day count, fixed basis",
)  # fmt: skip
_FLOAT_FREQUENCY = _term(
    "float_frequency", Unit.FREQUENCY, "of a swap's floating leg",
    "float freq, floating frequency, floating freq, floating leg frequency, float leg frequency", binding=False,
)  # fmt: skip
_FLOAT_DAY_COUNT = _term(
    "float_day_count", Unit.DAY_COUNT, "of a swap's floating leg",
    "floating day count, floating leg day count, float leg day count, float basis, floating basis", binding=False,
)  # fmt: skip
_DATED = _term(
    "dated_date", Unit.DATE, "interest runs from it",
    "dated, accrual date, interest accrual date, int acc dt, first accrual date, accrual start, accrual start date",
)  # fmt: skip
_FIRST = _term(
    "first_coupon", Unit.DATE, "date of the first coupon",
    "first coupon date, first cpn date, first cpn dt, 1st coupon, 1st coupon date, first payment date",
)  # fmt: skip
_LAST = _term(
    "last_coupon", Unit.DATE, "last regular coupon before maturity",
    "last coupon date, penultimate coupon, penultimate coupon date, penultimate cpn dt, last regular coupon date",
)  # fmt: skip
_AMORTISATION = _term(
    "amortisation", Unit.AMORTISATION, "linear, annuity, or instalments in percent of the original face value",
    "amortization, amortisation type, amortization type, amortisation schedule, amortization schedule, amort, "
    "amort type, sinking schedule, sink schedule, sinking fund schedule, repayment, repayment type",
)  # fmt: skip
_FACTOR = _term(
    "factor", Unit.AMOUNT, "share of the notional still outstanding",
    "pool factor, current factor, principal factor, sink factor, sinking factor, bond factor", neutral=1,
)  # fmt: skip

Frequency = Annotated[Floats, _FREQUENCY, Default()]
DayCountName = Annotated[Texts, _DAY_COUNT, Default()]
FloatFrequency = Annotated[Floats, _FLOAT_FREQUENCY, Default()]
FloatDayCount = Annotated[Texts, _FLOAT_DAY_COUNT, Default()]
DatedDate = Annotated[Dates, _DATED, Default()]
FirstCoupon = Annotated[Dates, _FIRST, Default()]
LastCoupon = Annotated[Dates, _LAST, Default()]
EndOfMonth = Annotated[
    Floats, _term("end_of_month", Unit.FLAG, "dates roll on month ends", "eom, eom rule", neutral=0), Default()
]
PaymentLag = Annotated[
    Floats,
    _term("payment_lag", Unit.COUNT, "business days after a period", "pay lag, pay delay, payment delay", neutral=0),
    Default(),
]
ExDividendDays = Annotated[
    Floats, _term("ex_dividend_days", Unit.COUNT, "business days before a coupon", "ex div days", neutral=0), Default()
]
Amortisation = Annotated[Texts, _AMORTISATION, Default()]
PoolFactor = Annotated[Floats, _FACTOR, Default()]

DiscountCurve = Annotated[
    Market | None, _term("discount_curve", Unit.SECOND_CURVE, "if not its curve", "discounting curve"), Default()
]

# Marks, and whose debt it is.
_CLEAN_PRICE = _mark(
    "clean_price", Unit.PRICE, "its own mark, per 100",
    "market price, mkt price, mark, mark price, last price, px last, close price, closing price, current price, "
    "valuation price, mid price, px mid, clean px, flat price, local price, market price local",
    vague="price, px, preco, precio, bid price, px bid",
)  # fmt: skip
_RATING = _term(
    "rating", Unit.TEXT, "credit rating", "credit rating, composite rating",
    vague="s&p rating, s&p, moody's rating, moody's, moody rating, fitch rating, fitch", binding=False,
)  # fmt: skip

CleanPrice = Annotated[Floats, _CLEAN_PRICE, Default()]
DirtyPrice = Annotated[
    Floats, _mark("dirty_price", Unit.PRICE, "the same with accrued interest", "full price, dirty px"), Default()
]
PriceDate = Annotated[
    Dates, _mark("price_date", Unit.DATE, "of that mark; by default as_of", "pricing date, mark date"), Default()
]
CurveSpread = Annotated[Floats, replace(_SPREAD, is_mark=True), Default()]
Rating = Annotated[Texts, _RATING, Default()]
Issuer = Annotated[
    Texts,
    _term("issuer", Unit.TEXT, "whose debt it is", "issuer name, obligor, emissor, emisor", binding=False),
    Default(),
]
QuotedOn = Annotated[
    Texts, _term("quoted_on", Unit.TEXT, "a curve that has quoted it", binding=False, derived=True), Default()
]

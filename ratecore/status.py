"""What a result or a figure says of itself. The words are public: users' SQL relies on them."""

from enum import StrEnum, auto


class Status(StrEnum):
    """The statuses that several parts share. Those of one model alone are in an enum beside that model."""

    OK = auto()
    FAILED = auto()
    TOO_LITTLE_HISTORY = auto()
    NOT_CONVERGED = auto()
    NO_FIT = auto()
    POOR_FIT = auto()
    MISSING_MONTH = auto()
    TOO_SHORT = auto()
    # Of a position or a portfolio
    NOT_VALUED = auto()
    INCOMPLETE = auto()
    MISSING_CURVE = auto()
    STALE_CURVE = auto()
    STALE_POSITIONS = auto()
    STALE_NET_ASSETS = auto()
    QUESTIONED = auto()
    UNMARKED = auto()
    BEYOND_CURVE = auto()
    STALE_PRICE = auto()
    CONCENTRATED = auto()
    APPROXIMATED = auto()
    MIXED_CURRENCIES = auto()
    SHORT_FACTOR_HISTORY = auto()
    NO_SHOCK_SIZES = auto()
    NO_SUCH_TAG = auto()


# The gravest first. A total takes the first that any of its positions has.
CAUTIONS = (
    Status.STALE_POSITIONS, Status.QUESTIONED, Status.UNMARKED, Status.BEYOND_CURVE, Status.STALE_CURVE,
    Status.STALE_PRICE, Status.CONCENTRATED, Status.APPROXIMATED,
)  # fmt: skip

# The gravest first. Under one of these a limit can be breached, but is not shown to be kept.
DOUBTS = (
    Status.INCOMPLETE, Status.STALE_POSITIONS, Status.QUESTIONED, Status.SHORT_FACTOR_HISTORY, Status.STALE_NET_ASSETS,
)  # fmt: skip


def gravest(*statuses: str) -> str:
    """The one status of a figure to which several apply: the gravest doubt, or else the first that is not ok."""
    faults = [each for each in statuses if each != Status.OK]
    return next((each for each in DOUBTS if each in faults), faults[0]) if faults else Status.OK

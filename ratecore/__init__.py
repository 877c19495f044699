"""Nightly interest-rate risk.

The names in `__all__` are the Python interface. Every module beneath this package is internal and may change.
"""

from typing import TYPE_CHECKING, Any

from ratecore.errors import RatecoreError
from ratecore.shipped import VERSION as __version__

if TYPE_CHECKING:
    from ratecore.api.market_data import MarketData, YieldCurve

__all__ = ["MarketData", "RatecoreError", "YieldCurve", "__version__"]


def __getattr__(name: str) -> Any:
    """The interface is imported on first use, so that the command line starts without pandas."""
    if name in __all__:
        from ratecore.api import market_data

        return getattr(market_data, name)
    raise AttributeError(f"module 'ratecore' has no attribute {name!r}")

"""[curves]: how bond prices are fitted."""

from pydantic import Field

from ratecore.settings.section import Section


class CurveSettings(Section):
    """How curves are fitted to bond prices. Rates and futures are matched exactly and need no settings."""

    shortest_days: int = Field(
        30,
        ge=15,
        description="A bond this near to maturity, in days, stays out of the fit; thrice that for a coupon bond.",
    )

"""[checks]: the thresholds of the data checks."""

from pydantic import Field

from ratecore.settings.section import Section


class CheckSettings(Section):
    """Data checks. What is impossible is kept out; a jump or a stale repeat is flagged and used."""

    lowest_rate_pct: float = Field(-10.0, description="A rate or yield below this is impossible.")
    highest_rate_pct: float = Field(100.0, gt=0, description="A rate or yield above this is impossible.")
    jump_multiple: float = Field(
        5.0, gt=1, description="A jump is this many times the 95th percentile of the quote's recent moves."
    )
    least_curve_jump_bp: float = Field(25.0, gt=0, description="No smaller daily move of a curve's quote is a jump.")
    least_fixing_jump_bp: float = Field(
        80.0, gt=0, description="The same for a fixing; it is above an ordinary step of a policy rate."
    )
    parity_tolerance_bp: float = Field(
        5.0, gt=0, description="How far put-call parity may miss the index, in basis points of the index."
    )

"""[checks] and [curves]: how prices are checked, and how curves are fitted to them."""

from pydantic import Field

from ratecore.curves.fitting import FitRules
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


class CurveSettings(Section):
    """How curves are fitted to bond prices. Rates and futures are matched exactly and need no settings."""

    svensson_from: int = Field(
        FitRules.svensson_from, ge=7, description="Price with Svensson from this many bonds, else with Nelson-Siegel."
    )
    outlier_bp: float = Field(
        FitRules.outlier_bp, gt=0, description="A bond whose yield is nearer than this to the curve is never left out."
    )
    outlier_sigmas: float = Field(
        FitRules.outlier_sigmas, gt=0, description="Nor is one within this many standard errors of the others' curve."
    )
    poor_fit_bp: float = Field(
        FitRules.poor_fit_bp, gt=0, description="A root mean square yield error above this raises an alert."
    )
    jump_bp: float = Field(FitRules.jump_bp, gt=0, description="A larger daily move of a zero rate raises an alert.")
    break_bp: float = Field(
        FitRules.break_bp,
        gt=0,
        description="So does a change of this much that the quotes of both days do not explain.",
    )
    bills: bool = Field(
        FitRules.bills, description="Bills set the first year. If false they are left out where there are enough bonds."
    )
    linkers: bool | None = Field(
        None,
        description="Fit usd.tips to the Treasury's prices of TIPS. Unless set: once its CPI is in, or one is held.",
    )

    @property
    def rules(self) -> FitRules:
        return FitRules(**self.model_dump(exclude={"linkers"}))

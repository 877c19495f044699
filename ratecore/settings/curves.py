"""[curves]: how bond prices are fitted."""

from pydantic import Field

from ratecore.curves.fit_rules import FitRules
from ratecore.settings.section import Section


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

    @property
    def rules(self) -> FitRules:
        return FitRules(self.svensson_from, self.outlier_bp, self.outlier_sigmas, self.poor_fit_bp)

"""The choices behind a fit to bond prices."""

from dataclasses import dataclass

BASIS_POINT = 1e-4
NELSON_SIEGEL_PARAMETERS = 4


@dataclass(frozen=True)
class FitRules:
    svensson_from: int = 12
    outlier_bp: float = 25.0
    outlier_sigmas: float = 6.0
    poor_fit_bp: float = 30.0

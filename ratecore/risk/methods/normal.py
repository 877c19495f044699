"""The covariance methods of Abad and Benito: first-order P&L, normal under the covariance of the method's name."""

from ratecore.risk.evidence import Evidence
from ratecore.risk.exposure import Exposure
from ratecore.risk.forecasts import Forecast, Normal, Unavailable
from ratecore.risk.rules import Rules


def forecast(exposure: Exposure, evidence: Evidence, rules: Rules, name: str, horizon: int) -> Forecast:
    covariance, status = evidence.covariance(name)
    return Unavailable(status) if covariance is None else Normal(exposure.sensitivities, covariance, status)

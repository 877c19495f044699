"""The steps of the Gaussian model of DI futures and IDI options, in order."""

from ratecore.steps.gaussian.daily import GaussianDaily
from ratecore.steps.gaussian.estimates import BondEstimate, GaussianComparison, OptionEstimate
from ratecore.steps.gaussian.volatilities import ImpliedVolatilities

STEPS = (ImpliedVolatilities(), BondEstimate(), OptionEstimate(), GaussianComparison(), GaussianDaily())

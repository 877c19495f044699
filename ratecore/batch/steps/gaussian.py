"""The steps of the Gaussian model of DI futures and IDI options, in order."""

from ratecore.batch.steps.gaussian_daily import GaussianDaily
from ratecore.batch.steps.gaussian_estimates import BondEstimate, Comparison, OptionEstimate
from ratecore.batch.steps.gaussian_volatilities import ImpliedVolatilities

STEPS = (ImpliedVolatilities(), BondEstimate(), OptionEstimate(), Comparison(), GaussianDaily())

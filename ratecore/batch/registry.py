"""The steps of the nightly run, by stage and in order. Each module lists its own in `STEPS`."""

import importlib

from ratecore.batch.step import Step

STAGES = {
    "checks": ("checks", "rebuilt_levels"),
    "curves": ("curves",),
    "models": ("covariances", "term_premium", "short_rate", "real_rate", "gaussian"),
    "risk": ("risk", "idi_hedges", "backtests"),
}


def steps_of(stage: str) -> list[Step]:
    modules = (importlib.import_module(f"ratecore.batch.steps.{name}") for name in STAGES[stage])
    return [step for module in modules for step in module.STEPS]

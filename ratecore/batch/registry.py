"""The steps of the nightly run, by stage and in order. Each module lists its own in `STEPS`."""

import importlib
import importlib.util

from ratecore.batch.step import Step

STAGES = {
    "checks": ("checks",),
    "curves": ("curves",),
    "models": ("covariances", "term_premium", "short_rate", "real_rate", "gaussian"),
    "risk": ("risk", "backtests"),
}


def steps_of(stage: str) -> list[Step]:
    modules = [f"ratecore.batch.steps.{name}" for name in STAGES[stage]]
    return [step for name in modules if importlib.util.find_spec(name) for step in importlib.import_module(name).STEPS]

"""The nineteen models of Botero and Ramírez (2007), as restrictions of one parameter vector.

All share the mean  Δr(t) = alpha + beta1 r(t-1) + beta2 Δr(t-1) + beta3 Δr(t-2) + u(t),  or one with fewer or
more lagged changes. They differ in the variance h(t) of u(t).
With L = sigma2 r(t-1)^(2 gamma), z = u / sqrt(h) and the right side dated t-1:

    level       h = L
    quadratic   h = L + c0 + c1 h + (b1 + a1 [u < 0]) u²
    log         ln h = L + c0 + c1 ln h + b1 (|z| - sqrt(2 / π)) + a1 z
    power       h^(delta/2) = c0 + c1 h^(delta/2) + b1 (|u| - a1 u)^delta
"""

from dataclasses import dataclass, replace
from enum import IntEnum, StrEnum, auto

USUAL_LAGS, MOST_LAGS = 2, 5
_MEAN = ("alpha", *(f"beta{number}" for number in range(1, MOST_LAGS + 2)))
PARAMETERS = (*_MEAN, "c0", "c1", "b1", "a1", "delta", "sigma2", "gamma")
ALPHA, BETA1, BETA2, BETA3 = range(4)
C0, C1, B1, A1, DELTA, SIGMA2, GAMMA = range(len(_MEAN), len(PARAMETERS))


class ShortRateStatus(StrEnum):
    """Of one model or of a whole study, beside the shared `Status`."""

    NON_POSITIVE_RATES = auto()
    NOT_IDENTIFIED = auto()
    CONSTANT = auto()  # the rate, or its daily change, never varies
    PINNED = auto()  # the rate is unchanged on most days
    FAILS_CHECKS = auto()  # of one fitted model
    NONE_PASSES = auto()  # every fitted model fails a check


class Form(IntEnum):
    """The shape of the variance equation."""

    LEVEL = 0
    QUADRATIC = 1
    LOG = 2
    POWER = 3


@dataclass(frozen=True)
class Model:
    """A variance form and the parameters it estimates; the others are zero, or as `fixed` gives them."""

    name: str
    form: Form
    free: tuple[int, ...]
    fixed: tuple[tuple[int, float], ...] = ()
    nests: tuple[str, ...] = ()

    def with_lags(self, lags: int) -> "Model":
        others = (index for index in self.free if not BETA2 <= index < C0)
        return replace(self, free=tuple(sorted((*others, *range(BETA2, BETA2 + lags)))))

    @property
    def is_mixed(self) -> bool:
        return self.form is not Form.LEVEL and SIGMA2 in self.free

    @property
    def needs_positive_rates(self) -> bool:
        return GAMMA in self.free or dict(self.fixed).get(GAMMA, 0.0) != 0.0


def _level(name: str, alpha: float | None = None, beta1: float | None = None, gamma: float | None = None) -> Model:
    given = {ALPHA: alpha, BETA1: beta1, GAMMA: gamma}
    fixed = {index: value for index, value in given.items() if value is not None}
    free = tuple(index for index in (ALPHA, BETA1, BETA2, BETA3, SIGMA2, GAMMA) if index not in fixed)
    return Model(name, Form.LEVEL, free, tuple(fixed.items()))


def _garch(name: str, form: Form, *extra: int, nests: tuple[str, ...] = ()) -> Model:
    return Model(name, form, (ALPHA, BETA1, BETA2, BETA3, C0, C1, B1, *extra), nests=nests)


# A model comes after those it nests, so that their estimates can start its search.
MODELS = {
    model.name: model
    for model in (
        _level("ckls"),
        _level("merton", beta1=0, gamma=0),
        _level("gbm", alpha=0, gamma=1),
        _level("dothan", alpha=0, beta1=0, gamma=1),
        _level("vasicek", gamma=0),
        _level("cir", gamma=0.5),
        _level("brennan_schwartz", gamma=1),
        _level("cir_vr", alpha=0, beta1=0, gamma=1.5),
        _level("cev", alpha=0),
        _garch("garch", Form.QUADRATIC),
        _garch("tgarch", Form.QUADRATIC, A1, nests=("garch",)),
        _garch("egarch_symmetric", Form.LOG),
        _garch("egarch", Form.LOG, A1, nests=("egarch_symmetric",)),
        _garch("pgarch", Form.POWER, DELTA, nests=("garch",)),
        _garch("apgarch", Form.POWER, A1, DELTA, nests=("pgarch",)),
        _garch("mixed_garch", Form.QUADRATIC, SIGMA2, GAMMA, nests=("garch",)),
        _garch("mixed_tgarch", Form.QUADRATIC, A1, SIGMA2, GAMMA, nests=("tgarch", "mixed_garch")),
        _garch("mixed_egarch_symmetric", Form.LOG, SIGMA2, GAMMA, nests=("egarch_symmetric",)),
        _garch("mixed_egarch", Form.LOG, A1, SIGMA2, GAMMA, nests=("egarch", "mixed_egarch_symmetric")),
    )
}

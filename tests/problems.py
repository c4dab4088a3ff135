"""Linear models joined to data and to their exact laws, for any method to be tried on."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tests import exact, models

STEPS = 8
TIMES = np.array([2.0, 2.5, 4.0, 4.0, 4.25, 6.0, 7.0, 7.5])  # Two observations share a time.
EPIDEMIC_REPORTS = [2, 4, 3, 5, 2, 1, 1]

_rng = np.random.default_rng(1)
_PUSHES, _PRICES = 0.5 * _rng.normal(size=(STEPS, 2)), _rng.normal(size=STEPS)


@dataclass
class Problem:
    model: Any
    law: exact.JointGaussian
    y: np.ndarray  # shaped (step, component)
    options: dict = field(default_factory=dict)


def _problem(model, law, gaps=(), **options):
    rng = np.random.default_rng(2)
    y = rng.multivariate_normal(law.mean, law.cov, method="eigh")[np.array(law.observations)]
    for gap in gaps:
        y[gap] = np.nan
    return Problem(model, law, y, options)


_walk, _tracker, _trend = models.Walk(step=0.8, noise=1.2), models.Tracker(), models.Trend()
_EVEN = np.arange(STEPS)
_GAPS = (0, (2, 0), 4, (5, 1), (7, 1))

LINEAR = {
    "scalar": _problem(_walk, exact.walk(_walk, _EVEN)),
    "scalar, t0": _problem(_walk, exact.walk(_walk, _EVEN + 4, 3), t0=3),
    "scalar, times, gaps": _problem(_walk, exact.walk(_walk, TIMES), (0, 3, 7), times=TIMES),
    "vector": _problem(_tracker, exact.tracker(_tracker, _EVEN, _PUSHES), covariates=_PUSHES),
    "vector, times, t0, gaps": _problem(
        _tracker,
        exact.tracker(_tracker, TIMES, _PUSHES, 0.5),
        (*_GAPS, (5, 2)),
        covariates=_PUSHES,
        times=TIMES,
        t0=0.5,
    ),
    "dict": _problem(_trend, exact.trend(_trend, _EVEN, _PRICES), covariates={"price": _PRICES}),
    "dict, times, t0, gaps": _problem(
        _trend,
        exact.trend(_trend, TIMES, _PRICES, 1),
        _GAPS,
        covariates={"price": _PRICES},
        times=TIMES,
        t0=1,
    ),
}

_plain = _problem(None, exact.walk(models.Walk(), TIMES, 1), (3,), times=TIMES, t0=1)
ALL = {
    **LINEAR,
    "callback": dataclasses.replace(_plain, model=models.CallbackWalk(), y=_plain.y[:, 0]),
    "log-density": dataclasses.replace(_plain, model=models.DensityWalk(), y=_plain.y[:, 0]),
}

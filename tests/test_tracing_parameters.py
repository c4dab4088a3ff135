"""A model's parameters and attributes work as the plain values that they are."""

import functools
import math

import numpy as np
import pytest
from scipy import linalg, special, stats

import motes as mt
from tests.tracing_helpers import evaluate


class Parameters(mt.StateSpaceModel):
    source: str = ""
    a: float = 0.5
    n: int = 3
    flag: bool = True
    weights: np.ndarray = np.array([0.2, 0.3, 0.5])
    cov: np.ndarray = np.array([[2.0, 0.5], [0.5, 1.0]])
    counts: list = [10, 20, 30]
    unannotated = np.array([[1.0, 2.0], [3.0, 4.0]])
    lazy = None

    @functools.cached_property
    def doubled(self):
        return 2 * self.a

    def filled_on_first_use(self):
        if self.lazy is None:
            self.lazy = 3 * self.a
        return self.lazy

    def initial(self):
        return 1

    def transition(self, x, t):
        return x

    def observation(self, x, t):
        names = {"np": np, "math": math, "linalg": linalg, "special": special, "stats": stats}
        return evaluate(self.source, {**names, "p": self, "x": x})


@pytest.mark.parametrize(
    "source",
    [
        "x if p.a > 0.6 else -x",
        "x if p.flag else -x",
        "sum(x * i for i in range(p.n))",
        "sum(x for _ in range(int(10 * p.a)))",
        "x * math.exp(p.a) * max(p.a, 0.6)",
        "x * special.gamma(p.a) + stats.norm.ppf(p.a)",
        "linalg.expm(p.cov * p.a) @ [x, 1]",
        "np.linalg.cholesky(p.cov) @ np.linalg.solve(p.cov, np.stack([x, 1]))",
        "y = np.zeros(2); y[0] = p.a; y * x",
        "p.weights[p.weights > 0.25].sum() * x",
        "p.weights[x] * p.a",
        "p.weights[x] * math.sqrt(p.a)",
        "p.counts[x] + p.counts.cumsum()[x] + p.counts[0]",
        "sum(x for _ in range(p.counts.sum())) + isinstance(p.counts.max(), np.integer)",
        "np.stack([x, 2 * x, 3 * x])[p.counts // 10 - 1]",
        "p.unannotated[x] + p.unannotated[0, x] + p.unannotated.T[x]",
        "x * p.doubled",
        "x * p.filled_on_first_use()",
    ],
)
@pytest.mark.parametrize("changes", [{}, {"a": 0.8, "n": 5, "flag": False}], ids=["default", "set"])
def test_same_as_plain_python(source, changes):
    model = Parameters(source=source, **changes)
    actual = mt.simulate(model, 1, seed=1).observations[0]
    expected = model.replace(counts=np.array(model.counts)).observation(1, None)
    np.testing.assert_allclose(actual, expected, rtol=1e-13)


def test_tracing_leaves_the_model_alone():
    model = Parameters(source="p.weights[0] = 9; x * p.doubled * p.weights")
    assert mt.simulate(model, 1).observations[0, 0] == 9
    assert model.weights[0] == 0.2
    assert vars(model).keys() == {"source"}


def test_a_chain_with_a_transition_matrix_and_a_series_of_inputs():
    class Cycle(mt.StateSpaceModel):
        moves: np.ndarray = np.roll(np.eye(3, dtype=int), 1, axis=1)
        inputs: np.ndarray = np.arange(5) / 10

        def initial(self):
            return 0

        def transition(self, x, t):
            return mt.Categorical(self.moves[x])

        def observation(self, x, t):
            return x + self.inputs[t.index]

    np.testing.assert_allclose(mt.simulate(Cycle(), 5).observations, [0, 1.1, 2.2, 0.3, 1.4])
    with pytest.raises(ValueError, match=r"step 5.*an index is 5"):
        mt.simulate(Cycle(), 6)

"""What cannot be traced is refused, with the cause and what to write instead."""

import math
import random

import numpy as np
import pytest
from scipy import special, stats

import motes as mt
from tests.tracing_helpers import simulate, traced

NAMES = {"math": math, "mt": mt, "random": random, "special": special, "stats": stats}
RNG = np.random.default_rng(1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("1 if s > 0 else 2", r"np\.where\(condition, a, b\) for `if`"),
        ("s > 0 and s < 1", r"& and \| for `and`"),
        ("0 < s < 1", r"& and \| for `and`"),
        ("max(s, 0)", r"np\.maximum"),
        ("t.index in (1, 2)", r"np\.where"),
        ("math.exp(s)", "NumPy's functions and not math's"),
        ("int(s)", r"astype\(int\)"),
        ("y = np.zeros(3); y[0] = s; y", r"np\.zeros_like\(x\)"),
        ("y = np.zeros(3); y[:] = v; y", r"np\.zeros_like\(x\)"),
        ("y = np.zeros(3); y += v; y", r"`a = a \+ x`"),
        ("np.array([s, s], dtype=float)", r"np\.stack"),
        ("np.maximum(np.array([s, s]), 0)", r"np\.stack"),
        ("np.exp(np.array([s, 1.0]))", r"np\.stack"),
        ("special.expit([s, s])", r"np\.stack"),
        ("[1, 2, 3][k]", r"np\.choose"),
        ("np.eye(3)[k]", r"np\.choose"),
        ("sum(range(k))", "count a loop"),
        ("x[x > 0]", "varying number of values"),
        ("x[(x > 0) * (x < 2)]", "varying number of values"),
        ("x[np.hstack([v > 1, True])]", "varying number of values"),
        ("x[np.where(x > 0, x < 2, False)]", "varying number of values"),
        ("x[x > 0] = v; x", r"needs np\.where"),
        ("m[:, j]", "must be the only index"),
        ("np.where(x > 0)", "all three arguments"),
        ("t.index & 1", "k % 2"),
        ("len(s)", "one particle"),
        ("np.cos(1.2 * t)", r"t\.index, t\.time or t\.dt"),
        ("np.random.normal(s, 1)", r"mt\.Normal\(x, 1\)\.draw\(\)"),
        ("np.random.default_rng(1).poisson(v)", r"mt\.Normal\(x, 1\)\.draw\(\)"),
        ("s + np.random.normal()", r"uses np\.random"),
        ("s + np.random.default_rng().normal()", r"uses np\.random"),
        ("s + (np.random.random() < 1e-9)", r"uses np\.random"),
        ("s + (random.random() < 1e-9)", r"uses np\.random"),
        ("stats.norm.logpdf(1, s)", r"scipy\.stats .* log_density\(\)"),
        ("special.logsumexp(x)", r"np\.logaddexp\.reduce"),
        ("special.j0(x)", "j0 cannot be traced.*CallbackModel"),
        ("np.fft.fft(x)", r"np\.fft cannot be traced"),
        ("np.sum(x, where=x > 0)", r"form of np\.sum .* 'where'"),
        ("np.add.at(x, [0], 1)", r"form of np\.add"),
        ("np.linalg.solve(np.diag(v), v)", "matrix that is fixed"),
        ("np.linalg.norm(m, 2)", "matrix norms"),
        ("s + mt.Normal()", r"call its \.draw\(\)"),
        ("np.where(s > 0, mt.Normal(), 0)", r"call its \.draw\(\)"),
        ("None", r"observation\(\) returned: .* None"),
        ("s * 1j", "expected a number"),
    ],
)
def test_untraceable_code(source, message):
    with pytest.raises(TypeError, match=message):
        traced(source, **NAMES)


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ("x + v", ValueError, r"\(4,\).*\(3,\)"),
        ("m @ x", ValueError, r"\(2, 3\) and \(4,\)"),
        ("[s, v]", ValueError, "use a dict"),
        ("x[4]", IndexError, "index 4 is out of bounds"),
        ("x[:, 0]", IndexError, "one particle"),
        ("x[0, k]", IndexError, "one particle"),
        ("x[v[:1] > 0] = 1; x", IndexError, r"mask of shape \(1,\)"),
        ("x[2 * k]", ValueError, "an index is 4;"),
        ("x[-3 * k]", ValueError, "an index is -6;"),
        ("x[s]", ValueError, "an index is 0.7;"),
        ("x[2 * k] = 0; x", ValueError, "an index is 4;"),
        ("x[s] = 0; x", ValueError, "an index is 0.7;"),
        ("np.choose(-k, v)", ValueError, "an index is -2;"),
        ("np.where(np.log(-s) > 0, 1, 2)", ValueError, r"log\(-0.7\) is NaN"),
    ],
)
def test_wrong_shapes_and_values(source, error, message):
    with pytest.raises(error, match=message):
        traced(source)


@pytest.mark.parametrize(
    "source",
    [
        "s * np.broadcast_to(1.0, 10**10)",
        "np.broadcast_to(s, (10**5, 10**5)) + 1",
        "np.broadcast_to(s, 10**10).sum()",
        "np.sort(np.broadcast_to(s, 10**4))",
        "np.broadcast_to(s, (10**5, 2)) @ np.broadcast_to(s, (2, 10**5))",
        "mt.Normal().draw(10**10)",
        "mt.Normal(np.broadcast_to(s, 10**10))",
        "np.zeros(10**10, like=s)",
    ],
)
def test_huge_models(source):
    with pytest.raises(ValueError, match=r"too large to trace.*CallbackModel"):
        traced(source, mt=mt)


def test_generators_whose_draws_seldom_change_the_trace():
    enclosed = np.random.default_rng(2)
    for observe in (
        lambda self, x, t: RNG.poisson(1e-9),
        lambda self, x, t: enclosed.poisson(1e-9),
        lambda self, x, t: self.rng.poisson(1e-9),
    ):
        with pytest.raises(TypeError, match=r"observation\(\) uses np\.random"):
            simulate(observe, rng=np.random.RandomState(3))


@pytest.mark.parametrize("start", [0.0, None])
def test_a_memory_outside_the_state(start):
    def observe(self, x, t):
        previous, self.last = self.last, x
        return x if previous is None else x - previous

    with pytest.raises(TypeError, match=r"assigns to self\.last.*belongs in the state"):
        simulate(observe, 1.0, last=start)


def test_a_value_kept_from_another_call():
    history = []

    def observe(self, x, t):
        history.append(x)
        return x + history[0]

    with pytest.raises(TypeError, match="kept from another call"):
        simulate(observe, 1.0)


def test_a_state_that_changes_shape():
    with pytest.raises(ValueError, match=r"which is a scalar, and it returned shape \(2,\)"):
        simulate(lambda self, x, t: x, 1.0, transition=lambda self, x, t: x * np.ones(2))

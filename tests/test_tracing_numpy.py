"""Each NumPy operation on a traced state gives what NumPy gives. See STATE for the names."""

import copy
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy import special

from tests.tracing_helpers import plain, simulate, traced

NAMES = {
    "A": np.array([[1.0, 0.0, -2.0], [0.5, 3.0, 0.0], [0.0, 0.0, 4.0]]),
    "copy": copy,
    "math": math,
    "special": special,
}

ARITHMETIC = """
2 * x - 1 / x + s
-x + abs(x) + (+s)
m * v + m[:, :1]
[1, 2, 3] - v
np.float32(2) * v + np.int64(1)
x**2 + x**3 + x**4 + x**-1 + x**-2 + x**0 + x**7
v**0.5 + v**-0.5 + v**s + 2**v + (-1.0) ** k
x // 0.4 + x % 0.4 + 5 % x + 5 // x
divmod(x, -0.4)
np.log(np.exp(x)) + np.sqrt(np.exp(x)) + s / np.exp(x)
np.sin(x) * np.arctan2(x, s) + np.hypot(x, 1) + np.tanh(x) + np.deg2rad(x)
np.maximum(x, 0) + np.minimum(s, x) + np.fmax(x, np.nan)
np.round(x * 1.2345, 2) + np.round(x * 123, -1) + x.round() + round(s) + round(s, 1)
math.floor(s) + math.ceil(s) + math.trunc(-s)
x.astype(int) + x.astype(bool) + x.astype(float, copy=False)
special.expit(x) + special.erf(x) + special.ndtr(x) + special.log_ndtr(x)
special.gammaln(v) + special.xlogy(v, s) + special.logit(s) + special.betaln(v, s)
np.clip(x, -1, 1) + np.clip(x, None, s) + x.clip(min=0) + np.clip(0.5, s, 2)
np.nan_to_num(np.log(x - 0.25), nan=7, neginf=-9)
np.polyval([1, -2, 3], x) + np.polyval(v, 2.0)
np.polyval([3], x)
np.interp(x, [-1, 0.25, 2], [5, 6, -1]) + np.interp(x, [0, 1, 1.5], v, left=9, right=8)
"""

CONDITIONS = """
[x < 0.25, x <= 0.25, x > 0.25, x >= 0.25, x == 0.25, x != 0.25]
[(x > 0) & (x < 2), (x < 0) | (x > 2), (x > 0) ^ (x > 2), ~(x > 0), (x > 0) & True]
[np.logical_and(x, s), np.logical_not(x - 3), np.isnan(np.sqrt(x)), np.isfinite(1 / (x - 3))]
np.where(x > 0, np.log(x), -1)
np.where(s > 1, v, m)
np.where([True, False, True], v, 0)
np.select([x < 0, x < 1], [x, 5], default=s)
np.choose(k, [10, s, 30]) + np.choose(k, A)
np.choose(j % 3, [v, -v, 0])
[np.any(x < 0), np.all(x < 0), (m > 0).all(), np.count_nonzero(x > 0), (x > 0).sum()]
np.heaviside(x - 0.25, 0.5) + np.sign(x)
[np.isclose(x, 0.25 + 1e-9), np.isclose(x, np.inf), np.isin(x, [3, 1.5])]
[np.searchsorted([0, 0.25, 2], x), np.searchsorted([0, 0.25, 2], x, side="right")]
[np.digitize(x, [0, 0.25, 2]), np.digitize(x, [0, 0.25, 2], right=True)]
"""

INDEXING = """
x[0] + x[-1] + m[1, 2] + m[0][1]
x[::-1][1:3]
m[:, None, ::2]
m[..., 0]
x[[3, 0, 0]]
x[np.array([True, False, False, True])]
m[[0, 1], [2, 0]]
a, b, *rest = x; a * b + sum(rest)
x[k] + x[-k] + x[k - 3]
m[k - 1] + m[1, k] + m[k - 2, k]
m[:, k] + m[..., k] + m[np.int64(1), k]
m[None, :, k]
m[k - 1, [0, 2]]
x[j]
m.T[j]
x[[k, 0]]
x[np.argmax(x)] + x[np.argmin(x)]
np.take(x, j) + np.take(m, k, axis=1)[0] + np.take(m, [0, 4, 5])
"""

ASSIGNMENT = """
x[0] = s; x[2:] = v[:2]; x
x[1:] = x[:-1]; x
x[[0, 3]] += 1; x
m[:, 0] = [s, 2]; m
x[x < 1] = 0; x
x[(x > 0) * (x < 2)] = s; x
x[np.concatenate([v > 1, [True]])] = s; x
m[m[:, 0] > 0.7] = v; m
x[k] = 9; x[-k - 1] += s; x
m[k - 1] = v; m
m[0, k] = 9; m[:, k - 1] = [s, 7]; m[k - 1, k] *= 2; m
x[j] = v; x
x[[k, k]] = [1, 2]; x
x += 1; x *= x; x -= s; x /= 2; x **= 2; x %= 5; x //= 0.3; x
y = x; y += 1; x
y = s; y += 1; s
y = x[0]; y += 1; x[0] = 5; [y, x[0]]
y = x[:2]; y *= 2; x
y = m.T; y[0] = 0; m
y = x.copy(); z = copy.deepcopy(x); y[0] = z[1] = 0; [x, y, z]
y = x[[0, 1]]; y += 1; x
y = np.zeros_like(x); y[1] = s; y + np.ones_like(x) + np.full_like(x, s)
y = np.empty_like(m); y.fill(s); y
y = np.zeros_like(x, dtype=bool); y[1] = s > 0; x[y] = 0; x
y = np.zeros(3, like=x); y[1] = s; y + np.ones(3, like=x) + np.full(3, 2.0, like=x)
y = np.zeros(3, dtype=x.dtype); y[1] = s; y += v; y
y = x > 0; y &= x < 2; x[y] = 0; x
np.maximum(x, 0, out=x); np.clip(x, 1, 2, out=x); x
np.divide(1, x - 3, out=np.zeros_like(x), where=x != 3)
"""

REDUCTIONS = """
[x.sum(), np.prod(x), x.max(), np.min(m), m.mean(), m.var(), np.std(x, ddof=1), np.sum(s)]
m.sum(axis=0) + m.mean(0) + m.max(0) + m.prod(axis=0) + m.std(axis=0)
m / m.sum(axis=-1, keepdims=True)
np.sum(m, axis=(0, 1)) + np.sum(x[:0]) + sum(x) + np.ptp(x)
np.cumsum(m) + np.cumprod(m)
m.cumsum(axis=1) + np.maximum.accumulate(m)
np.logaddexp.reduce(x) + np.subtract.reduce(x)
np.subtract.outer(x, v)
[np.average(x), np.average(x, weights=[1, 2, 3, 4]), np.median(x), np.median(v)]
np.average(m, axis=1, weights=v) + np.median(m, axis=1)
[np.nansum(np.log(x)), np.nanmean(np.log(x))]
[np.argmax(m), x.argmin(), np.argmax(np.minimum(x, 1))]
m.argmax(axis=0)
np.sort(x)
np.sort(m, axis=0) + np.sort(m)
[np.linalg.norm(x, order) for order in (None, 0, 1, 2, 3, np.inf, -np.inf)]
np.linalg.norm(m, axis=1) + np.linalg.norm(m)
"""

ALGEBRA = """
A @ v + v @ A + A.dot(v) + np.dot(A, v) + v @ v + np.dot(s, v)
m @ A + m @ A.T @ np.diag(v)
m @ v
np.stack([m, 2 * m]) @ np.stack([A, -A])
np.dot(m, np.stack([A, -A]))
np.zeros((2, 3)) @ v
np.linalg.solve(A, v)
np.outer(v, x)
np.einsum("ij,j->i", m, v) + np.inner(m, v) + np.tensordot(m, v, 1)
np.kron(v, [1, 2])
np.cross(v, A[0]) + np.trace(m)
np.convolve(x, [1, 2], "valid") + np.diff(x)
np.diff(x, prepend=s)
"""

ARRANGING = """
np.roll(x, 1) * (np.roll(x, -1) - np.roll(x, 2))
np.roll(m, 1, axis=1) + np.flip(m, 0) + np.fliplr(m)
np.stack([s, 1, x[0]])
np.stack([v, A[0]], axis=1)
np.concatenate([x, [s, 1], np.zeros(2)], dtype=float)
np.hstack([s, v, 2])
np.vstack([m, v]) + np.column_stack([v, v, A[0]])
np.r_[x, 1, s]
np.append(x[1:], s) + np.insert(v, 0, s) + np.pad(np.delete(x, 1), (1, 0))
np.pad(v, 2, mode="wrap") + np.pad(v, 2, constant_values=s)
m.reshape(3, -1).T.ravel() + m.flatten() + np.tile(v, 2) + np.repeat(v, 2)
np.split(x, 2)
np.tril(np.outer(v, v)) + np.diag(v) + np.diag(m, 1).sum()
np.squeeze(np.atleast_2d(v)) + np.atleast_1d(s) + np.broadcast_to(s, 3)
[len(x), x.size, m.ndim, m.shape[1], np.size(m), np.ndim(s), np.shape(m)[0]]
x.tolist() + [x[:1].item()]
"""

# A list or np.array([...]) makes an array of Python objects, which NumPy handles itself.
OBJECTS = """
np.array([x[0], x[1]])
np.array([x[0] + s, 1.0]) * 2 + x[:2]
np.array([[s, 0], [1, s]]) @ x[:2]
A @ np.array([s, 1, x[0]])
np.array([v, 2 * v])
np.asarray(x)[::-1] + np.array(s)
np.exp(np.array([x[0], x[1]])) + np.abs([s, -s]) + np.floor([s, x[0]])
np.sum([s, x[0]]) + np.mean([s, x[0]]) + np.prod([s, 2]) + np.linalg.norm([s, x[0]])
np.diag([s, 2 * s]) + np.full(2, s) + s * np.eye(2)
np.maximum(np.array([s, -s], like=x), 0)
y = np.array([s, 1.0]); y += x[:2]; y[0] *= s; y
"""

GROUPS = ARITHMETIC, CONDITIONS, INDEXING, ASSIGNMENT, REDUCTIONS, ALGEBRA, ARRANGING, OBJECTS


def assert_same(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=1e-13, atol=1e-14)


@pytest.mark.parametrize("source", [line for group in GROUPS for line in group.strip().split("\n")])
def test_same_as_numpy(source):
    with np.errstate(all="ignore"):
        expected = plain(source, **NAMES)
    assert_same(traced(source, **NAMES), expected)


def test_out_changes_a_scalar_state():
    assert traced("np.minimum(s, 0.5, out=s); s") == 0.5


def test_truth_values_are_numbers():
    assert traced("(x > 0) + (x > 1) - (x > 2)").tolist() == [2, 0, 1, 1]
    assert traced("v[s > 0]") == 1


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(data=st.data())
def test_any_basic_index_with_its_integers_traced(data):
    shape = data.draw(hnp.array_shapes(max_dims=3, max_side=3))
    key = np.index_exp[data.draw(hnp.basic_indices(shape, allow_newaxis=True))]
    array = np.arange(1.0, math.prod(shape) + 1).reshape(shape)

    def negate_part(x, key):
        part = x[key] * 1
        x[key] = -part
        return np.append(x, part)

    def observe(self, x, t):
        return negate_part(x, tuple(t.index + i if isinstance(i, int) else i for i in key))

    assert_same(simulate(observe, array), negate_part(array.copy(), key))


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(hnp.mutually_broadcastable_shapes(signature=np.matmul.signature, max_dims=2, max_side=3))
def test_any_matrix_product(shapes):
    rng = np.random.default_rng(1)
    a, b = (rng.integers(-2, 3, shape).astype(float) for shape in shapes.input_shapes)
    actual = simulate(
        lambda self, x, t: [x["a"] @ b, a @ x["b"], x["a"] @ x["b"]], {"a": a, "b": b}
    )
    assert_same(actual, [a @ b] * 3)

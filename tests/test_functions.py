"""The elementwise functions: their accuracy against mpmath, and their special values."""

import itertools
import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from motes import _native, _tape

INF, NAN = math.inf, math.nan
COUNT = 400


def engine(name, *columns):
    """One function of the engine on arrays. Unlike a simulation, this lets NaN through."""
    tape, inputs = _tape.Tape(), np.column_stack(np.broadcast_arrays(*columns))
    arguments = tape.inputs("state", len(columns)).tolist()
    tape.record("exactly", [tape.record(name, arguments)])
    options = {"words": list(tape.words), "inputs": ["x"] * len(columns), "rows": len(inputs)}
    arrays = {"code": tape.code, "inputs": inputs.astype(float)}
    return _native.run(
        "evaluate", {**options, "allow_nan": True}, arrays, lambda reply: reply.arrays["values"]
    ).ravel()


_rng = np.random.default_rng(1)


def between(low, high):
    return _rng.uniform(low, high, COUNT)


def powers(low, high):
    return 10 ** between(low, high)


def signed(*parts):
    values = np.concatenate(parts)
    return values * _rng.choice([-1, 1], len(values))


def _ndtri_exp(log_p):
    if log_p > -0.5:
        return -_ndtri_exp(mp.log(-mp.expm1(log_p)))
    x = mp.mpf(special.ndtri_exp(float(log_p)))
    for _ in range(3):
        x -= (mp.log(mp.ncdf(x)) - log_p) * mp.ncdf(x) / mp.npdf(x)
    return x


def _log_ndtr(x):
    return mp.log(mp.ncdf(x)) if x < 0 else mp.log1p(-mp.ncdf(-x))


def units(count):
    """A tolerance in units in the last place of the result."""
    return lambda y, *_: count * np.spacing(abs(y))


def _power_error(z, x, y):
    return np.spacing(abs(z)) * (4 + 4 * abs(y * math.log(abs(x))))


ANY = signed(powers(-300, 300), between(0, 4))
POSITIVE = np.r_[powers(-323, 308), between(0.5, 2), 1 + signed(powers(-16, -1))]
EXPONENTS = signed(between(0, 709), between(0, 1), between(0.34, 0.42), powers(-300, 0))
ANGLES = signed(between(0, 7), powers(-300, 8), np.arange(1, COUNT) ** 3 * (math.pi / 2))
FRACTIONS = np.r_[between(0, 1), powers(-300, 0), 1 - powers(-16, 0)]
PLANE = (ANY, np.r_[ANY[:COUNT] * between(-3, 3), between(-4, 4)])
MEANS = powers(-3, 15)

# The name, the exact function, the arguments, and the tolerance that the source claims.
ACCURACY = [
    ("exp", mp.exp, [np.r_[EXPONENTS, between(-746, -700)]], units(4)),
    ("expm1", mp.expm1, [EXPONENTS], units(4)),
    ("log", mp.log, [POSITIVE], units(4)),
    ("log1p", mp.log1p, [np.r_[POSITIVE, -FRACTIONS]], units(4)),
    ("sin", mp.sin, [ANGLES], units(4)),
    ("cos", mp.cos, [ANGLES], units(4)),
    ("sin", mp.sin, [powers(8, 15)], lambda y, x: np.spacing(x) / 2),
    ("arctan2", mp.atan2, PLANE, units(4)),
    ("power", mp.power, [powers(-5, 5), between(-50, 50)], _power_error),
    ("power", mp.power, [between(-2, -0.5), np.rint(signed(between(65, 900)))], _power_error),
    (
        "power",
        mp.power,
        [signed(powers(-4, 4)), np.rint(between(-64, 64))],
        lambda z, x, y: (1 + abs(y)) * np.spacing(abs(z)),
    ),
    ("erf", mp.erf, [signed(between(0, 6), powers(-300, 0))], units(4)),
    ("erfc", mp.erfc, [np.r_[between(-6, 27), between(0, 2)]], units(8)),
    (
        "gammaln",
        lambda x: mp.loggamma(x).real,
        [np.r_[powers(-320, 300), between(0, 12), between(-170, 0), -powers(-320, 0)]],
        lambda y, x: 2e-14 + 8 * np.spacing(abs(y)),
    ),
    (
        "factorial_rest",
        lambda x: mp.loggamma(x + 1) - x * mp.log(x) + x,
        [np.r_[powers(-320, 20), between(0, 12)]],
        lambda y, x: 2e-14,
    ),
    (
        "deviance",
        lambda k, m: k * mp.log(k / m) + m - k,
        [np.r_[MEANS * (1 + signed(powers(-15, 0))), MEANS * powers(-3, 3)], np.r_[MEANS, MEANS]],
        lambda y, k, m: 8 * np.spacing(max(y, abs(k - m))),
    ),
    ("log_ndtr", _log_ndtr, [-powers(-5, 9)], units(8)),
    ("log_ndtr", _log_ndtr, [between(0, 37)], lambda y, x: (8 + x * x) * np.spacing(abs(y))),
    ("ndtri_exp", _ndtri_exp, [-powers(-30, 17)[:150]], lambda x, _: 1e-15 * (1 + abs(x))),
    ("ndtri", lambda p: _ndtri_exp(mp.log(p)), [FRACTIONS[::8]], lambda x, _: 1e-15 * (1 + abs(x))),
    ("ndtr", mp.ncdf, [between(-37, 9)], lambda y, x: (8 + 2 * x * x) * np.spacing(y)),
    ("exp2", lambda x: 2**x, [between(-1000, 1000)], lambda z, y: _power_error(z, 2, y)),
    ("log2", lambda x: mp.log(x, 2), [POSITIVE], units(4)),
    ("log10", mp.log10, [POSITIVE], units(4)),
    ("cbrt", lambda x: mp.sign(x) * mp.cbrt(abs(x)), [ANY], units(4)),
    ("tan", mp.tan, [ANGLES], units(8)),
    ("arctan", mp.atan, [ANY], units(4)),
    ("arcsin", mp.asin, [signed(FRACTIONS)], units(8)),
    ("arccos", mp.acos, [signed(FRACTIONS)], units(8)),
    ("sinh", mp.sinh, [np.r_[EXPONENTS, 710.4, -710.4]], units(8)),
    ("cosh", mp.cosh, [np.r_[EXPONENTS, 710.4, -710.4]], units(8)),
    ("tanh", mp.tanh, [EXPONENTS], units(8)),
    ("arcsinh", mp.asinh, [ANY], units(8)),
    ("arccosh", mp.acosh, [1 + POSITIVE], units(8)),
    ("arctanh", mp.atanh, [signed(FRACTIONS)], units(8)),
    ("expit", lambda x: 1 / (1 + mp.exp(-x)), [EXPONENTS], units(8)),
    ("log_expit", lambda x: -mp.log1p(mp.exp(-x)), [EXPONENTS], units(8)),
    ("logit", lambda p: mp.log(p / (1 - p)), [FRACTIONS], units(8)),
    ("hypot", mp.hypot, PLANE, units(4)),
    (
        "logaddexp",
        lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
        [between(-30, 30), between(-30, 30)],
        lambda y, *_: 4 * np.spacing(max(abs(y), 1)),
    ),
    (
        "betaln",
        lambda a, b: mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b),
        [powers(-6, 12), powers(-6, 12)],
        lambda y, *_: 6e-14 + 8 * np.spacing(abs(y)),
    ),
]


@pytest.mark.parametrize(
    ("name", "exact", "columns", "tolerance"), ACCURACY, ids=[case[0] for case in ACCURACY]
)
def test_accuracy(name, exact, columns, tolerance):
    with mp.workdps(60):
        for actual, *arguments in zip(engine(name, *columns), *columns, strict=True):
            y = exact(*map(mp.mpf, arguments))
            assert abs(actual - y) <= tolerance(float(y), *arguments), arguments


SPECIAL = [0.0, 5e-324, 1e-300, 0.5, 1, 1.5, 2, 2.5, 3, 65, 710, 746, 1e300, 1.7e308, INF]
SPECIAL = [*SPECIAL, *(-x for x in SPECIAL), NAN]

INTERNAL = {
    "copy",
    "multiply_add",
    "subtract_add",
    "subtract_multiply",
    "both",
    "require",
    "factorial_rest",
    "deviance",
    "normal_kernel",
    "poisson_log_mass",
    "index",
}
UFUNCS = sorted(
    name for name in _tape.functions() - INTERNAL - {"where"} if not name.startswith("draw_")
)
# NumPy turns NaN into a truth value here, and motes passes it on.
COMPARISONS = ("less", "greater", "equal", "not_equal", "logical_")


def reference(name):
    return getattr(np, name, None) or getattr(special, name)


def _where_comparable(name, a, b=None):
    """Leaves out what the documentation or the accuracy test describes in another way."""
    if name in ("sin", "cos", "tan"):
        return ~(np.isfinite(a) & (abs(a) > 2**27))
    if name == "gammaln":  # SciPy overflows at subnormals, and gives -inf where C gives inf.
        return (abs(a) != 5e-324) & (a != -INF)
    if name == "betaln":
        return (np.minimum(a, b) >= 0.5) & (np.maximum(a, b) < 1000)
    if name == "ndtri_exp":
        return a != -1.7e308  # SciPy overflows.
    return np.full(a.shape, True)


@pytest.mark.parametrize("name", UFUNCS)
def test_special_values(name):
    ufunc = reference(name)
    columns = np.array(list(itertools.product(SPECIAL, repeat=ufunc.nin)), float).T
    columns = columns[:, _where_comparable(name, *columns)]
    with np.errstate(all="ignore"):
        expected = ufunc(*columns).astype(float)
    unknown = np.isnan(columns).any(axis=0)
    if name in ("logical_and", "logical_or"):  # One operand may settle these.
        settles = columns == 0 if name == "logical_and" else abs(columns) > 0
        unknown &= ~settles.any(axis=0)
    if name.startswith(COMPARISONS) or name == "hypot":
        expected[unknown] = NAN
    # These have an absolute error next to their zeros.
    atol = {"ndtri": 1e-15, "ndtri_exp": 1e-15, "betaln": 6e-14}.get(name, 1e-305)
    np.testing.assert_allclose(engine(name, *columns), expected, rtol=2e-12, atol=atol)


@pytest.mark.parametrize("name", UFUNCS)
def test_a_result_ignores_its_neighbours(name):
    """A special value sends its whole vector down the slow branch."""
    rng = np.random.default_rng(2)
    columns = rng.uniform(0.01, 1, (reference(name).nin, 512)) * rng.choice([1, 1, 30], 512)
    mixed = columns.copy()
    mixed[:, ::2] = rng.choice(SPECIAL, (len(columns), 256))
    np.testing.assert_array_equal(engine(name, *mixed)[1::2], engine(name, *columns)[1::2])


@pytest.mark.parametrize(
    "name", ["fmod", "remainder", "floor_divide", "floor", "ceil", "trunc", "rint", "sign", "sqrt"]
)
def test_exact_functions(name):
    rng = np.random.default_rng(3)
    b = np.r_[rng.normal(size=2048), rng.choice([0.1, -0.1, 0.25, 7, 365.25], 2048)]
    quotients = rng.normal(size=4096) * np.repeat(10.0 ** rng.integers(0, 13, 256), 16)
    a = b * np.where(rng.random(4096) < 0.5, np.rint(quotients), quotients)
    columns = [a, b][: reference(name).nin]
    with np.errstate(invalid="ignore"):
        np.testing.assert_array_equal(engine(name, *columns), reference(name)(*columns))


@pytest.mark.parametrize(("base", "name", "most"), [(2, "log2", 64), (10, "log10", 22)])
def test_whole_powers_are_exact(base, name, most):
    exponents = range(-most, most + 1)
    exact = [base**k if k >= 0 else 1 / base**-k for k in exponents]
    assert engine("power", base, exponents).tolist() == list(map(float, exact))
    assert engine(name, list(map(float, exact))).tolist() == list(exponents)


def test_where_passes_on_only_the_nan_that_it_chooses():
    actual = engine("where", [1, 0, -2, NAN, 1], [5, NAN, 5, 5, NAN], [NAN, 7, 7, 7, 7])
    np.testing.assert_array_equal(actual, [5, 7, 5, NAN, NAN])

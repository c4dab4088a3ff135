"""Comparisons of results: to the bit, or within their own Monte Carlo error."""

import dataclasses
import hashlib

import numpy as np
from scipy import stats

import motes as mt

FALSE_ALARM = 1e-5  # the chance that a correct estimator fails one comparison


def assert_unbiased(draws, truth):
    """The mean of independent draws, along axis 0, is `truth` in every component."""
    draws = np.asarray(draws)
    error, se = draws.mean(0) - truth, draws.std(0, ddof=1) / np.sqrt(len(draws))
    limit = stats.t.isf(FALSE_ALARM / 2 / error.size, len(draws) - 1)
    assert np.all(np.abs(error) <= limit * se + 1e-12), f"errors of {error / se} standard errors"


def assert_honest_errors(errors, ses, replicates):
    """Independent errors, in units of their reported standard errors, follow Student's law."""
    scores = np.asarray(errors) / ses
    squares = np.sum(stats.norm.ppf(stats.t.cdf(scores, replicates - 1)) ** 2)
    low, high = stats.chi2.interval(1 - FALSE_ALARM, len(scores))
    assert low < squares < high


def assert_consistent(fits, values, truth, log_likelihood):
    """Filter averages are ratios, with a bias. Times the likelihood estimate they have none."""
    values, weights = np.asarray(values), likelihood_ratios(fits, log_likelihood)
    assert_unbiased((weights * (values - truth).T).T, 0)


def likelihood_ratios(fits, log_likelihood):
    return np.exp(np.array([fit.log_likelihood for fit in fits]) - log_likelihood)


def flat(summary, axes=1):
    """A state's components side by side, after its first `axes` axes."""
    parts = summary.values() if isinstance(summary, dict) else [summary]
    return np.concatenate([part.reshape(*part.shape[:axes], -1) for part in parts], axis=-1)


def fields(result):
    """What a result holds, without the name of the instruction set."""
    names = [field.name for field in dataclasses.fields(result) if field.name[0] != "_"]
    found = {name: getattr(result, name) for name in names if name != "instruction_set"}
    if isinstance(result, mt.FilterResult) and result.genealogy:
        found["genealogy"] = result.paths
    return found


def assert_same(first, second):
    np.testing.assert_equal(fields(first), fields(second))


def digest(value):
    """A hash of the bits of a result, to compare between processes."""
    if dataclasses.is_dataclass(value):
        value = fields(value)
    if isinstance(value, dict):
        value = [(key, digest(part)) for key, part in value.items()]
    content = value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()

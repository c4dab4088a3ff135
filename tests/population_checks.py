"""Statistical checks of SMC², run briefly by the tests and at length to validate."""

import numpy as np

import motes as mt
from tests import nile_posterior as nile
from tests.compare import assert_unbiased


def check_population(fits, log_evidence, mean, sd, precision):
    """Replicate runs, weighted by their evidence. `precision` bounds their error, in sds."""
    ratios = np.exp([fit.log_evidence - log_evidence for fit in fits])
    assert_unbiased(ratios, 1)
    assert ratios.std() / np.sqrt(len(fits)) < 3 * precision
    for name in mean:
        scores = np.array([(fit.draws[name][0] - mean[name]) / sd[name] for fit in fits])
        assert_unbiased((ratios * scores.mean(1).T).T, 0)
        assert_unbiased((ratios * ((scores**2).mean(1) - 1).T).T, 0)
        assert np.all(scores.mean(1).std(0) / np.sqrt(len(fits)) < precision)


def nile_options(mode, samples):
    """A move is slower at a larger level variance, which a budget must not favour."""
    if mode == "moves":
        return {"moves": 3}
    clock = mt.VirtualClock(lambda theta: mt.Exponential(1500 / theta["level_variance"]))
    return {"budget": 120, "clock": clock, "extra": mode, "workers": samples // 4}


def check_nile(mode, seeds, samples, precision):
    options = {"prior": nile.PRIOR, "samples": samples, **nile_options(mode, samples)}
    fits = [mt.smc2(nile.MODEL, nile.Y, seed=seed, **options) for seed in range(seeds)]
    answer = nile.exact()
    check_population(fits, answer.log_evidence, answer.mean, answer.sd, precision)

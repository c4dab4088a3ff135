"""NaN from a model is an error, and weights that vanish or collapse are reported."""

import numpy as np
import pytest

import motes as mt
from tests import models


class Scripted(mt.CallbackModel):
    """Four particles, which get the given log-weights at step 3."""

    log_weights: tuple

    def initial(self, n, rng):
        return np.arange(n)

    def transition(self, x, t, rng):
        return x

    def observation_log_density(self, y, x, t):
        return self.log_weights if t.index == 3 else np.zeros(4)


def scripted(log_weights, steps=4, **options):
    model = Scripted(log_weights=log_weights)
    return mt.particle_filter(model, np.zeros(steps), particles=4, seed=1, **options)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_weight_is_an_error_or_is_counted(bad):
    with pytest.raises(ValueError, match="step 3, particle 1") as caught:
        scripted((0, bad, 0, 0))
    assert caught.value.result.warnings == (
        "stopped early: this covers only 3 of the 4 observations",
    )
    with pytest.warns(mt.ReliabilityWarning, match="dropped particles"):
        fit = scripted((0, bad, 0, 0), on_nan="drop")
    assert fit.dropped == 1
    assert fit.weights == pytest.approx([1 / 3, 0, 1 / 3, 1 / 3])
    assert fit.log_likelihood == pytest.approx(np.log(0.75))


def test_some_zero_weights_are_ordinary():
    fit = scripted((-np.inf, 0, -np.inf, 0))
    assert fit.weights == pytest.approx([0, 0.5, 0, 0.5])
    assert (fit.ess[3], fit.log_likelihood, fit.mean[3]) == pytest.approx((2, np.log(0.5), 2))
    assert fit.warnings == ()


@pytest.mark.parametrize("options", [{}, {"replicates": 2}, {"paths": True, "quantiles": [0.5]}])
def test_all_zero_weights(options):
    with pytest.warns(mt.ReliabilityWarning, match="zero weight at step 3") as caught:
        fit = scripted((-np.inf,) * 4, steps=6, **options)
    assert (fit.log_likelihood, fit.extinct_at) == (-np.inf, 3)
    assert np.isnan(fit.mean).tolist() == [False] * 3 + [True] * 3
    assert [(str(w.message), w.filename) for w in caught] == [(fit.warnings[0], __file__)]
    assert fit.warnings[0] in repr(fit)


def test_collapsed_weights():
    with pytest.warns(mt.ReliabilityWarning, match="collapsed weights.*at step 1"):
        fit = mt.particle_filter(models.Walk(), [0, 40, 5], seed=1)
    assert np.isfinite(fit.log_likelihood)


def test_nan_names_the_step_and_the_distribution():
    class Counts(models.Walk):
        def observation(self, x, t):
            return mt.Poisson(np.where(t.index < 2, 1, x))

    with pytest.raises(
        ValueError, match=r"step 2, particle \d+: in observation: Poisson: rate is -"
    ):
        mt.particle_filter(Counts(), [1, 1, 1], seed=1)


def test_a_missing_covariate_is_named():
    with pytest.raises(ValueError, match=r"step 1.*covariate price"):
        mt.particle_filter(models.Trend(), np.ones((2, 2)), covariates={"price": [1, None]})


def test_a_callback_raises_its_own_error():
    class Broken(models.CallbackWalk):
        def transition(self, x, t, rng):
            return x + 1 // (2 - t.index)

    with pytest.raises(ZeroDivisionError) as caught:
        mt.particle_filter(Broken(), np.ones(5), seed=1)
    assert len(caught.value.result.mean) == 2

"""The Kalman filter is exact, and refuses models for which it would not be."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import motes as mt
from examples import nile
from tests import exact, models, problems
from tests.compare import flat


@pytest.mark.parametrize("name", problems.LINEAR)
def test_matches_the_joint_normal_law(name):
    problem = problems.LINEAR[name]
    fit = mt.kalman_filter(problem.model, problem.y, quantiles=[0.1], **problem.options)
    answer = problem.law.filter(problem.y)
    so_far = [problem.law.smooth(problem.y[: k + 1]).log_likelihood for k in range(problems.STEPS)]
    for found, wanted in (
        (fit.log_likelihood, answer.log_likelihood),
        (np.cumsum(fit.log_likelihood_increments), so_far),
        (flat(fit.mean), answer.mean),
        (flat(fit.var), answer.var),
        (flat(fit.quantiles[0.1]), stats.norm.ppf(0.1, answer.mean, np.sqrt(answer.var))),
    ):
        np.testing.assert_allclose(found, wanted, rtol=1e-10, atol=1e-12)


def test_nile():
    fit = mt.kalman_filter(nile.LocalLevel(), nile.FLOW)
    assert fit.log_likelihood == pytest.approx(exact.NILE_LOG_LIKELIHOOD, abs=5e-7)


DATES = pd.to_datetime(["2020-01-01", "2020-02-01", "2020-04-01"])
DAYS = np.array([0, 31, 91])


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        pd.Series(DATES),
        list(DATES.date),
        DATES.to_period("M"),
        DATES.to_numpy().astype("datetime64[M]"),
        DATES.tz_localize("UTC").tz_convert("Europe/Paris"),
        pl.Series(list(DATES.date)),
        DATES - DATES[0],
        [datetime.timedelta(int(days)) for days in DAYS],
    ],
)
def test_dates_count_in_days(times):
    model, y = models.Walk(), [0.5, 3.0, -4.0]
    wanted = exact.walk(model, DAYS).smooth(y).log_likelihood
    assert mt.kalman_filter(model, y, times=times).log_likelihood == pytest.approx(wanted, 1e-12)


def test_a_date_for_t0_is_time_zero():
    model, y, prices = models.Trend(), np.ones((3, 2)), [1, 2, 3]
    t0 = datetime.datetime(2019, 12, 30, 12)
    fit = mt.kalman_filter(model, y, times=DATES, t0=t0, covariates={"price": prices})
    wanted = exact.trend(model, DAYS + 1.5, prices, 0).smooth(y).log_likelihood
    assert fit.log_likelihood == pytest.approx(wanted, 1e-10)


@pytest.mark.parametrize(
    ("part", "method"),
    [
        ("initial", lambda self: mt.Laplace()),
        ("transition", lambda self, x, t: mt.Normal(np.sin(x), 1)),
        ("transition", lambda self, x, t: mt.Normal(np.where(x > 0, x, 0), 1)),
        ("transition", lambda self, x, t: x * mt.Normal().draw()),
        ("transition", lambda self, x, t: x + mt.Normal().draw() ** 2),
        ("observation", lambda self, x, t: mt.Normal(0, np.exp(x))),
        ("observation", lambda self, x, t: mt.StudentT(4, x)),
    ],
)
def test_refuses_what_is_not_linear_and_gaussian(part, method):
    model = type("Bent", (models.Walk,), {part: method})()
    with pytest.raises(ValueError, match=f"{part} law is not linear and Gaussian"):
        mt.kalman_filter(model, [1.0, 2.0])


def test_refuses_what_it_cannot_read():
    class Overridden(models.Walk):
        def observation_log_density(self, y, x, t):
            return -abs(y - x)

    with pytest.raises(TypeError, match="needs a StateSpaceModel"):
        mt.kalman_filter(models.CallbackWalk(), [1.0])
    for model in (models.DensityWalk(), Overridden()):
        with pytest.raises(ValueError, match="density"):
            mt.kalman_filter(model, [1.0])

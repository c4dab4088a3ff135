"""A posterior summarises, prints, converts and pickles, whichever sampler made it."""

import pickle
import sys

import numpy as np
import pytest

import motes as mt
from tests import posteriors
from tests.compare import assert_same

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_statistics_have_the_shapes_of_the_parameters():
    draws = posteriors.mixed_shapes()
    posterior = mt.Posterior.from_draws(draws)
    np.testing.assert_equal(posterior.draws, draws)
    for name, values in draws.items():
        np.testing.assert_allclose(posterior.mean[name], values.mean((0, 1)))
        np.testing.assert_allclose(posterior.sd[name], values.std((0, 1), ddof=1))
        for statistic in (posterior.ess, posterior.r_hat, posterior.mcse):
            assert np.shape(statistic[name]) == values.shape[2:]
    assert isinstance(posterior.mean["mu"], float)
    absent = ("log_evidence", "log_likelihoods", "acceptance", "schedule", "wait_fraction")
    assert [getattr(posterior, name) for name in absent] == [None] * len(absent)


def test_summary_is_indexed_by_component_and_needs_no_pandas(monkeypatch):
    draws = posteriors.mixed_shapes()
    monkeypatch.setitem(sys.modules, "pandas", None)
    summary = mt.Posterior.from_draws(draws).summary()
    row = summary["w[1, 0]"]
    expected = np.quantile(draws["w"][..., 1, 0], [0.05, 0.5, 0.95])
    np.testing.assert_allclose([row["q5"], row["median"], row["q95"]], expected)
    header, *lines = str(summary).splitlines()
    assert header.split() == list(row)
    assert [line[:7].strip() for line in lines] == list(summary)
    assert {len(line) for line in lines} == {len(header)}
    with pytest.raises(KeyError, match=r"choose from mu, w\[0, 0\]"):
        summary["w"]


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (1e4, 1e-3), (1e-9, 1e-12), (-3e12, 1e11)])
def test_summary_prints_enough_digits(mean, sd):
    posterior = mt.Posterior.from_draws({"x": mean + sd * posteriors.autoregression(2, 500)})
    printed = float(str(posterior.summary()).splitlines()[1].split()[1])
    assert abs(printed - posterior.mean["x"]) < sd / 100


def test_a_chain_that_never_moved_is_reported():
    with pytest.warns(mt.ReliabilityWarning, match="stuck chain: chain 0 did not move"):
        posterior = mt.Posterior.from_draws({"x": np.full((1, 2000), 0.1)})
    assert np.isnan([posterior.ess["x"], posterior.r_hat["x"], posterior.mcse["x"]]).all()
    assert posterior.warnings[0] in repr(posterior)


def test_the_record_of_a_run():
    posterior = posteriors.population()
    assert (posterior.log_evidence, posterior.particles, posterior.failed) == (-12.5, 100, 3)
    assert posterior.schedule.dtype == np.int64
    assert posterior.schedule.tolist() == [[7, 9], [4, 5]]
    assert posterior.stages["data"].tolist() == [3, 10]
    assert posterior.stages["seconds"].tolist() == [2.0, 4.0]
    assert posterior.log_likelihoods.shape == posterior.draws["x"].shape
    assert posterior.wait_fraction == 1 / 8
    assert repr(posterior).splitlines()[:3] == [
        "Posterior: SMC",
        "  samples         400, after 2 stages",
        "  log-evidence    -12.5000",
    ]


def test_repr_cuts_a_long_table():
    draws = np.random.default_rng(1).normal(size=(2, 200, 30))
    text = repr(mt.Posterior.from_draws({"b": draws}))
    assert "200 in each of 2 chains" in text
    assert text.endswith("and 18 more in summary()")


def test_to_pandas():
    posterior = mt.Posterior.from_draws(posteriors.mixed_shapes())
    frame = posterior.to_pandas()
    assert frame.index.names == ["chain", "draw"]
    assert frame.loc[(2, 7), "w[0, 1]"] == posterior.draws["w"][2, 7, 0, 1]
    assert posterior.summary().to_pandas().loc["mu", "ess_bulk"] == posterior.ess["mu"]


def test_no_draws():
    posterior = posteriors.empty()
    assert posterior.draws["b"].shape == (0, 0, 2)
    assert np.isnan(posterior.mean["b"]).all()
    assert "none" in repr(posterior)
    assert "nan" in str(posterior.summary())
    assert posterior.to_pandas().shape == (0, 2)


@pytest.mark.parametrize("make", [posteriors.population, posteriors.empty])
def test_pickles_without_private_classes(make):
    posterior = make()
    stored = pickle.dumps(posterior)
    assert b"motes._" not in stored
    assert_same(pickle.loads(stored), posterior)
    assert repr(pickle.loads(stored)) == repr(posterior)


@pytest.mark.parametrize(
    "draws", [{}, {"x": np.zeros(5)}, {"x": np.zeros((2, 5)), "y": np.zeros((2, 6))}]
)
def test_from_draws_checks_shapes(draws):
    with pytest.raises(ValueError, match=r"must begin with one \(chain, draw\)"):
        mt.Posterior.from_draws(draws)


def test_from_draws_needs_names():
    with pytest.raises(TypeError, match="draws must be a dict"):
        mt.Posterior.from_draws(np.zeros((2, 5)))

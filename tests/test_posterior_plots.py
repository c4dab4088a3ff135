"""A posterior's plots draw the right numbers, under the right names."""

import io

import numpy as np
import pytest
from scipy import stats

import motes as mt
from tests import posteriors

pytestmark = pytest.mark.filterwarnings("error")


def rendered(figure):
    figure.savefig(io.BytesIO(), dpi=20)
    return figure


def test_each_chain_has_a_density_and_a_trace():
    posterior = mt.Posterior.from_draws(posteriors.mixed_shapes())
    figure = rendered(posterior.plot(["w[1, 0]"]))
    density, trace = figure.axes
    assert (density.get_xlabel(), len(density.lines)) == ("w[1, 0]", 3)
    drawn = [line.get_ydata() for line in trace.lines]
    np.testing.assert_array_equal(drawn, posterior.draws["w"][..., 1, 0])
    assert "1 of 5 components" in figure.texts[0].get_text()


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform(), stats.expon()])
def test_densities_are_right_up_to_a_bound(law):
    draws = law.rvs((1, 50_000), random_state=1)
    x, density = mt.Posterior.from_draws({"x": draws}).plot().axes[0].lines[0].get_data()
    np.testing.assert_allclose(density, law.pdf(x), atol=0.08 * density.max())


def test_narrow_modes_are_not_blurred():
    rng = np.random.default_rng(1)
    draws = rng.normal(rng.choice([-10, 10], (1, 20_000)), 0.5)
    density = mt.Posterior.from_draws({"x": draws}).plot().axes[0].lines[0].get_ydata()
    assert density.max() == pytest.approx(stats.norm.pdf(0, scale=0.5) / 2, rel=0.15)


def test_bad_runs_are_drawn_with_their_warning():
    with pytest.warns(mt.ReliabilityWarning):
        stuck = mt.Posterior.from_draws({"x": np.ones((20, 50))})
    for posterior, kind in [(stuck, "stuck chain"), (posteriors.empty(), "few draws")]:
        assert f"Warning: {kind}" in rendered(posterior.plot()).texts[0].get_text()


def test_timeline():
    figure = rendered(posteriors.population().plot_timeline())
    bars = {bar.get_label(): bar.get_paths()[0] for bar in figure.axes[0].collections}
    np.testing.assert_allclose(bars["waiting after moving"].get_extents().bounds, (5, 0.6, 1, 0.8))
    assert len(figure.axes[0].get_legend().get_texts()) == 4
    assert "12.5%" in figure.texts[0].get_text()
    with pytest.raises(ValueError, match="no timeline"):
        posteriors.empty().plot_timeline()

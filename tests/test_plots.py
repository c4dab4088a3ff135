"""Plots draw the right numbers, under the right names."""

import io

import numpy as np
import pandas as pd
import pytest

import motes as mt
from tests import models

pytestmark = pytest.mark.filterwarnings("error")

Y = [0.0, 1.0, 0.5]


class Wide(models.Walk):
    def initial(self):
        return mt.Normal(np.zeros(10), 1)


def labels(figure):
    """The panels' names. Rendering finds what building a figure does not."""
    figure.savefig(io.BytesIO(), dpi=20)
    return [panel.get_ylabel() for panel in figure.axes]


def title(figure):
    return figure.texts[0].get_text()


def test_a_filter_shows_its_data_mean_band_and_ess():
    y = pd.DataFrame({"high": [5, 6, 7], "low": Y})
    fit = mt.particle_filter(models.Gauges(), y, quantiles=[0.9, 0.1], seed=1)
    figure = fit.plot()
    assert labels(figure) == ["low", "high", "x", "ESS"]
    drawn = [panel.lines[0].get_ydata() for panel in figure.axes]
    np.testing.assert_array_equal(drawn, [Y, y["high"], fit.mean, fit.ess])
    band = figure.axes[2].collections[0]
    assert band.get_label() == "10% to 90%"
    assert set(band.get_paths()[0].vertices[:, 1]) == {*fit.quantiles[0.1], *fit.quantiles[0.9]}


def test_overlay():
    assert labels(mt.kalman_filter(models.Walk(), {"flow": Y}).plot(overlay=True)) == ["flow"]
    with pytest.raises(ValueError, match="overlay needs one observed component"):
        mt.kalman_filter(models.Gauges(), [[0, 5]]).plot(overlay=True)


def test_says_what_it_leaves_out():
    fit = mt.kalman_filter(Wide(), np.zeros((3, 10)))
    assert "8 of 10 components" in title(fit.plot())
    assert labels(fit.plot(["x[9]"])) == ["data, 8 of 10", "x[9]"]
    for components in (["x[10]"], []):
        with pytest.raises(ValueError, match=r"choose from x\[0\]"):
            fit.plot(components)


def test_shows_warnings():
    with pytest.warns(mt.ReliabilityWarning):
        figure = mt.particle_filter(models.Walk(), [0, 1e200, 0], seed=1).plot()
    assert labels(figure) == ["y", "x", "ESS"]
    assert "Warning: zero likelihood" in title(figure)


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.date_range("2020", periods=3, name="day"), "day"),
        (pd.date_range("2020", periods=3, tz="Asia/Tokyo"), "time"),
        (pd.period_range("2020", periods=3, freq="Q"), "time"),
        (pd.to_timedelta([1, 2, 3], "h"), "days"),
        (pd.Index(list("abc")), "step"),
        (pd.MultiIndex.from_product([[1], [1, 2, 3]]), "step"),
    ],
)
def test_any_index(index, label):
    figure = mt.kalman_filter(models.Walk(), pd.Series(Y, index)).plot()
    assert (labels(figure), figure.axes[-1].get_xlabel()) == (["y", "x"], label)


def test_a_simulation_has_a_line_for_each_replicate():
    sim = mt.simulate(models.Epidemic(), 5, replicates=3, seed=1)
    figure = sim.plot()
    assert labels(figure) == ["S", "I", "R", "y"]
    drawn = [line.get_ydata() for line in figure.axes[1].lines]
    np.testing.assert_array_equal(drawn, sim.states["I"])

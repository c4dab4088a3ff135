"""Bad arguments get an error that names the cause."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import motes as mt
from tests import models

Y = [1.0, 2.0, 3.0]


@pytest.mark.parametrize(
    ("y", "error", "message"),
    [
        ([], ValueError, "y is empty"),
        (1.0, ValueError, "y is a single number"),
        (None, TypeError, "y is None"),
        ("data.csv", TypeError, "y is 'data.csv'"),
        (iter(Y), TypeError, "must be a list"),
        ([1, "n/a"], TypeError, "text at position 1: 'n/a'"),
        ([1, 2j], TypeError, "complex at position 1"),
        ([1, 10**400], ValueError, "too large for a float at position 1"),
        ([1, np.inf], ValueError, "Inf at step 1"),
        ([[1], [2, 3]], ValueError, "rows of different lengths"),
        (np.ones((3, 2)), ValueError, r"shape \(3, 2\), and the model needs a scalar"),
        (np.ones((1, 3)), ValueError, r"shape \(1, 3\)"),
        ({"a": Y, "b": [1]}, ValueError, "differ in length"),
        (pd.DataFrame({"site": ["a", "b"]}), TypeError, "column 'site' of y .* text"),
        (pl.DataFrame({"site": ["1", "2"]}), TypeError, "column 'site' of y .* text"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), ValueError, "same name"),
        (pd.DataFrame({"year": Y, "flow": Y}), ValueError, "'year'.*'flow'.*needs a scalar"),
        (pd.Series(pd.date_range("2020", periods=2)), TypeError, "holds dates"),
    ],
)
@pytest.mark.parametrize("run", [mt.particle_filter, mt.kalman_filter])
def test_data(run, y, error, message):
    with pytest.raises(error, match=message):
        run(models.Walk(), y)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"particles": 0}, ValueError, "particles is 0"),
        ({"particles": 2.5}, ValueError, "particles is 2.5"),
        ({"particles": np.nan}, ValueError, "particles is nan"),
        ({"particles": "10"}, TypeError, "particles is '10'"),
        ({"particles": 10**30}, ValueError, "particles is 1000.*limit"),
        ({"resampling": "best"}, ValueError, "'best'; choose one of systematic"),
        ({"ess_threshold": 500}, ValueError, "ess_threshold is 500.*fraction"),
        ({"ess_threshold": np.nan}, ValueError, "ess_threshold is nan"),
        ({"quantiles": [0.5, 95]}, ValueError, r"quantiles\[1\] is 95"),
        ({"replicates": 1}, ValueError, "replicates is 1"),
        ({"replicates": 2, "paths": True}, ValueError, "paths .* not for replicates"),
        ({"paths": "yes"}, TypeError, "paths is 'yes'"),
        ({"on_nan": "ignore"}, ValueError, "on_nan is 'ignore'"),
        ({"seed": -1}, ValueError, "seed is -1"),
        ({"seed": np.random.default_rng(1)}, TypeError, "seed is Generator"),
        ({"threads": 0}, ValueError, "threads is 0"),
        ({"threads": 10**9}, ValueError, "threads is 1000000000"),
        ({"progress": "bar"}, TypeError, "progress is 'bar'"),
        ({"times": [0, 2, 1]}, ValueError, r"sorted.*times\[2\] is 1, after 2"),
        ({"times": [0, 1]}, ValueError, "times has 2 values, for 3"),
        ({"times": []}, ValueError, "times has 0 values"),
        ({"times": 1}, ValueError, "times has shape"),
        ({"times": [[0], [1, 2]]}, ValueError, "times has rows of different lengths"),
        ({"times": [0, None, 2]}, ValueError, r"times\[1\] is NaN"),
        ({"times": pd.to_datetime(["2020", None, "2022"])}, ValueError, r"times\[1\] is NaN"),
        ({"times": ["a", "b", "c"]}, TypeError, "times must hold numbers"),
        ({"times": Y, "t0": 2}, ValueError, "t0 is 2, which is later"),
        ({"t0": np.nan}, ValueError, "t0 is NaN"),
        ({"t0": [0, 1]}, ValueError, "t0 has shape"),
        ({"t0": datetime.date(2020, 1, 1)}, ValueError, "t0 is a date.*need times"),
        ({"t0": datetime.date(2020, 1, 1), "times": Y}, TypeError, "mixes dates and numbers"),
        ({"covariates": [1, 2]}, ValueError, "covariates has 2 rows, for 3"),
        ({"covariates": {"a": list("abc")}}, TypeError, "column 'a' of covariates"),
    ],
)
def test_options(options, error, message):
    with pytest.raises(error, match=message):
        mt.particle_filter(models.Walk(), Y, **options)


@pytest.mark.parametrize("name", ["covariates", "times"])
@pytest.mark.parametrize("make", [pd.RangeIndex, np.arange])
def test_misaligned_indexes(name, make):
    y, other = pd.Series(Y, make(1871, 1874)), pd.Series(Y, make(1872, 1875))
    with pytest.raises(ValueError, match=f"y and {name} have different indexes"):
        mt.particle_filter(models.Walk(), y, **{name: other})


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mt.particle_filter(models.Walk, Y), TypeError, r"instance, such as Walk\(\)"),
        (lambda: mt.particle_filter(Y, models.Walk()), TypeError, "y is Walk"),
        (lambda: mt.Filter(None), TypeError, "model is None"),
        (lambda: mt.particle_filter(mt.StateSpaceModel(), Y), TypeError, r"method initial\(\)"),
        (lambda: mt.particle_filter(models.Gauges(), {"low": Y}), ValueError, "no column 'high'"),
        (lambda: mt.particle_filter(models.Trend(), [[1, 2]]), ValueError, "no covariates"),
        (lambda: mt.particle_filter(models.Walk(step=[1, 2]), Y), ValueError, "same shape"),
        (lambda: mt.particle_filter(models.Walk(noise=-1), Y), ValueError, "Normal: sd is -1"),
        (lambda: mt.kalman_filter(models.Walk(noise=-1), Y), ValueError, "Normal: sd is -1"),
        (lambda: mt.kalman_filter(models.Walk(step=-1), Y), ValueError, "Normal: sd is -1"),
        (lambda: mt.simulate(models.Walk(step=-1), 3), ValueError, "step 1.*Normal: sd is -1"),
        (lambda: mt.simulate(models.Walk()), TypeError, "steps or times"),
        (lambda: mt.simulate(models.Walk(), 0), ValueError, "steps is 0"),
        (lambda: mt.simulate(models.Walk(), 2, times=Y), ValueError, "times has 3 values"),
        (lambda: mt.simulate(models.DensityWalk(), 2), TypeError, r"method observation\(\)"),
    ],
)
def test_models_and_calls(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("part", "method", "message"),
    [
        ("initial", lambda self, n, rng: 0.0, "one row for each of 1000 particles"),
        ("transition", lambda self, x, t, rng: None, "one row for each of 1000 particles"),
        ("transition", lambda self, x, t, rng: np.c_[x, x], "same shape as initial"),
        ("observation_log_density", lambda self, y, x, t: x[:, None], r"shape \(1000,\)"),
    ],
)
def test_callback_of_the_wrong_shape(part, method, message):
    model = type("Wrong", (models.CallbackWalk,), {part: method})()
    with pytest.raises(ValueError, match=f"{part}.*{message}"):
        mt.particle_filter(model, Y)

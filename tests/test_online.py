"""The online filter gives the bits of one call, and survives a failed update."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import motes as mt
from tests import models, problems, statistical
from tests.compare import assert_same

OPTIONS = {"particles": 700, "quantiles": [0.2, 0.8], "paths": True, "seed": 1}


def row(table, step):
    if isinstance(table, dict):
        return {name: column[step] for name, column in table.items()}
    return None if table is None else table[step]


@pytest.mark.parametrize("name", problems.ALL)
def test_same_bits_as_one_call(name):
    problem = problems.ALL[name]
    schedule = problem.options
    online = mt.Filter(problem.model, t0=schedule.get("t0"), **OPTIONS)
    for step, y in enumerate(problem.y):
        time, covariates = (row(schedule.get(key), step) for key in ("times", "covariates"))
        online.update(y, time=time, covariates=covariates)
        assert online.weights.sum() == pytest.approx(1)  # Looking must not disturb it.
    whole = mt.particle_filter(problem.model, problem.y, **schedule, **OPTIONS)
    assert_same(online.result(), whole)
    pd.testing.assert_frame_equal(online.to_pandas(), whole.to_pandas())


@pytest.mark.parametrize("scheme", statistical.SCHEMES)
def test_same_bits_with_dates(scheme):
    y = pd.Series([1, 2, 0.5], pd.to_datetime(["2020-01-02", "2020-01-03", "2020-01-07"]))
    options = {"t0": pd.Timestamp("2020-01-01"), "resampling": scheme, **OPTIONS}
    online = mt.Filter(models.Walk(), **options)
    for time, value in y.items():
        online.update(value, time=time)
    whole = mt.particle_filter(models.Walk(), y, times=y.index, **options)
    np.testing.assert_array_equal(online.paths, whole.paths)
    assert list(online.index) == list(y.index)


SWAPPED = {"high": 6.0, "low": 1.0}


@pytest.mark.parametrize("model", [models.Gauges(), models.VectorGauges()])
@pytest.mark.parametrize(
    "second",
    [
        SWAPPED,
        pd.Series(SWAPPED),
        pd.DataFrame([SWAPPED]),
        pl.DataFrame([SWAPPED]),
        xr.Dataset(SWAPPED),
        xr.Dataset(SWAPPED).to_dataarray(),
        np.array([(6, 1)], [("high", float), ("low", float)])[0],
        [1, 6],
    ],
)
def test_rows_match_by_name(model, second):
    online = mt.Filter(model, **OPTIONS).update({"low": 0, "high": 5}).update(second).update(None)
    whole = mt.particle_filter(model, [[0, 5], [1, 6], [None, None]], **OPTIONS)
    assert_same(online.result(), whole)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ("a", {"time": 2}, "text"),
        ([1, 2], {"time": 2}, "shape"),
        (np.inf, {"time": 2}, "Inf at step 1"),
        (pd.DataFrame({"y": [1, 2]}), {"time": 2}, "2 rows"),
        (1, {"time": 0}, "sorted"),
        (1, {}, "time must be given"),
        (1, {"time": np.datetime64("2020-01-01")}, "mixes dates and numbers"),
        (1, {"time": 2, "covariates": 1}, "covariates must be given"),
        (1, {"time": 200}, "step 1.*Normal: sd"),
    ],
)
def test_goes_on_after_a_failed_update(y, options, message):
    class Fragile(models.Walk):
        def observation(self, x, t):
            return mt.Normal(x, 1 - t.time / 100)

    online = mt.Filter(Fragile(), ess_threshold=1, **OPTIONS).update(0.5, time=1)
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        online.update(y, **options)
    assert online.steps == len(caught.value.result.ess) == 1
    whole = mt.particle_filter(Fragile(), [0.5, 2], times=[1, 3], ess_threshold=1, **OPTIONS)
    assert_same(online.update(2, time=3).result(), whole)


def test_before_the_first_observation():
    online = mt.Filter(models.Walk())
    with pytest.raises(ValueError, match="shape"):
        online.update([1, 2])
    assert (online.steps, online.log_likelihood) == (0, 0)
    assert "before its first observation" in repr(online)
    with pytest.raises(AttributeError, match="first update"):
        _ = online.mean
    assert online.update(1).mean.shape == (1,)


def test_a_result_is_a_snapshot():
    online = mt.Filter(models.Walk(), **OPTIONS).update(1)
    snapshot = online.result()
    stored = pickle.dumps(snapshot)
    online.update(2)
    assert_same(snapshot, pickle.loads(stored))
    with pytest.raises(TypeError, match=r"its result\(\) can"):
        pickle.dumps(online)


def test_warns_once_of_each_trouble():
    online = mt.Filter(models.Walk(), seed=1)
    with pytest.warns(mt.ReliabilityWarning, match="collapsed") as caught:
        online.update(30).update(-30)
    assert [warning.filename for warning in caught] == [__file__]


def test_threads_take_turns():
    online = mt.Filter(models.Walk(), **OPTIONS)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: online.update(1).weights, range(100)))
    assert_same(online.result(), mt.particle_filter(models.Walk(), np.ones(100), **OPTIONS))


def test_a_model_cannot_update_its_own_filter():
    class Nosy(models.CallbackWalk):
        def transition(self, x, t, rng):
            online.update(0)

    online = mt.Filter(Nosy()).update(0)
    with pytest.raises(RuntimeError, match="the filter that is running it"):
        online.update(0)
    assert online.steps == 1

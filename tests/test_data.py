"""Data in any container give the result of a plain array, and keep their labels."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import motes as mt
from tests import models
from tests.compare import assert_same

VALUES = [1, None, 3, 2]
PAIRS = np.array([[0, 5], [1, np.nan], [2, 6]])
COLUMNS = {"low": PAIRS[:, 0], "high": PAIRS[:, 1]}
SWAPPED = {"high": PAIRS[:, 1], "low": PAIRS[:, 0]}


def fit(model, y, **options):
    return mt.particle_filter(model, y, particles=100, seed=1, **options)


@pytest.mark.parametrize(
    "y",
    [
        VALUES,
        tuple(VALUES),
        [1, pd.NA, 3, 2],
        [1, np.ma.masked, 3, 2],
        np.array(VALUES, np.float32),
        np.array(VALUES, ">f8"),
        np.array(VALUES, float)[:, None],
        np.ma.masked_equal([1, -999, 3, 2], -999),
        np.ma.masked_invalid([1, np.inf, 3, 2]),
        *(
            pd.Series(VALUES, dtype=kind)
            for kind in (float, object, "Int64", "Float32", "category")
        ),
        pd.DataFrame({"collect": pd.array(VALUES, "UInt8")}),
        pl.Series(VALUES),
        pl.DataFrame({"y": VALUES}),
        pl.LazyFrame({"y": VALUES}),
        xr.DataArray(np.array(VALUES, float)),
        {"flow": VALUES},
    ],
)
def test_a_scalar_series(y):
    assert_same(fit(models.Walk(), y), fit(models.Walk(), np.array(VALUES, float)))


@pytest.mark.parametrize("model", [models.Gauges(), models.VectorGauges()])
@pytest.mark.parametrize(
    "y",
    [
        PAIRS.tolist(),
        np.asfortranarray(PAIRS),
        np.ma.masked_invalid(PAIRS),
        list(np.ma.masked_equal(np.nan_to_num(PAIRS, nan=-1), -1)),
        COLUMNS,
        pd.DataFrame(COLUMNS).convert_dtypes(),
        pl.DataFrame(COLUMNS, nan_to_null=True),
        xr.DataArray(PAIRS.T, dims=["gauge", "time"]),
    ],
)
def test_several_components(model, y):
    assert_same(fit(model, y), fit(model, PAIRS))


@pytest.mark.parametrize(
    "y",
    [
        SWAPPED,
        pd.DataFrame({"note": list("abc"), **SWAPPED}),
        pl.DataFrame(SWAPPED),
        pd.DataFrame(SWAPPED).to_records(),
        xr.Dataset({name: ("time", column) for name, column in SWAPPED.items()}),
        xr.DataArray(PAIRS[:, ::-1], {"gauge": list(SWAPPED)}, ["time", "gauge"]),
    ],
)
def test_named_columns_match_by_name(y):
    assert_same(fit(models.Gauges(), y), fit(models.Gauges(), PAIRS))


@pytest.mark.parametrize(
    "view",
    [lambda y: y[::2], lambda y: y[::-1], lambda y: y.astype(int), lambda y: np.broadcast_to(y, 8)],
)
@pytest.mark.parametrize("model", [models.Walk(), models.CallbackWalk()])
def test_any_memory_layout(model, view):
    y = view(np.arange(8.0) // 3)
    copy = np.array(y, float, order="C")
    assert_same(fit(model, y), fit(model, copy))
    np.testing.assert_array_equal(y, copy)


def test_later_changes_to_the_data_leave_the_result_alone():
    y, times = np.ones(3), np.arange(3.0)
    result = fit(models.Walk(), y, times=times)
    y[:], times[:] = 7, 7
    assert result.plot().axes[0].lines[0].get_xydata().tolist() == [[0, 1], [1, 1], [2, 1]]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-03-28", periods=4, tz="Europe/Paris", name="day"),
        pd.period_range("2020", periods=4, freq="Q"),
        pd.RangeIndex(1871, 1875, name="year"),
        pd.Index(list("abcd")),
        pd.MultiIndex.from_product([[2020, 2021], ["spring", "autumn"]]),
    ],
)
def test_the_index_is_kept(index):
    result = fit(models.Walk(), pd.Series(VALUES, index), times=[0, 1, 2, 3])
    pd.testing.assert_index_equal(result.to_pandas().index, index)


def test_times_label_data_that_have_no_labels():
    table = pd.DataFrame({"day": pd.date_range("2020", periods=4, tz="UTC"), "y": VALUES})
    result = fit(models.Walk(), table["y"], times=table["day"])
    pd.testing.assert_index_equal(result.to_pandas().index, pd.Index(table["day"]))


def test_xarray_keeps_its_coordinate_and_name():
    y = xr.DataArray([1, 2, 3], {"year": [2000, 2001, 2002]}, name="flow")
    result = fit(models.Walk(), y)
    pd.testing.assert_index_equal(result.index, y.indexes["year"])
    axes = result.plot().axes
    assert (axes[0].get_ylabel(), axes[-1].get_xlabel()) == ("flow", "year")


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
def test_covariates_from_a_table(make):
    covariates = {"unused": [9, 9, 9], "price": [0.5, -1, 2]}
    assert_same(
        fit(models.Trend(), PAIRS / 5, covariates=make(covariates)),
        fit(models.Trend(), PAIRS / 5, covariates={"price": covariates["price"]}),
    )

"""A particle filter that takes one observation at a time."""

import copy
import dataclasses
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from . import _checks
from ._bound_model import BoundModel
from ._errors import warn_user
from ._filter import filter_options
from ._filter_result import ROW_ARRAYS, FilterReader, FilterResult
from ._model import CallbackModel, StateSpaceModel
from ._native import Floats, Message, Session
from ._problem import bind, check_model, schedule_arrays
from ._progress import Progress
from ._table import read_row
from ._times import Clock

_POPULATION = frozenset({"particles", "weights", "genealogy", "paths"})
_FIELDS = _POPULATION.union(
    {"plot", "to_pandas"},
    (field.name for field in dataclasses.fields(FilterResult) if field.name[0] != "_"),
)


class Filter:
    """A particle filter for observations that arrive one by one.

    It has the options of `particle_filter`, and the fields of its result, with the same bits.
    An update that fails or is interrupted leaves the filter as it was, ready to go on.
    """

    __module__ = "motes"

    def __init__(
        self,
        model: StateSpaceModel | CallbackModel,
        *,
        particles: int = 1000,
        resampling: str = "systematic",
        ess_threshold: float = 0.5,
        t0: Any = None,
        quantiles: Sequence[float] | None = None,
        paths: bool = False,
        on_nan: str = "raise",
        seed: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        check_model(model)
        Progress(progress, 1, "filter")  # Only checked: a single step has no progress to show.
        self._options = filter_options(
            particles, resampling, ess_threshold, paths, on_nan, seed, threads
        )
        self.seed: int = self._options["seed"]
        self._model, self._t0, self._levels = model.replace(), t0, _checks.levels(quantiles)
        self._run: _Run | None = None

    def update(self, y: Any, *, time: Any = None, covariates: Any = None) -> "Filter":
        """Take the next observation, which may be NaN, and return the filter itself."""
        # The first observation shows the shapes, so each attempt at it starts afresh.
        if self._run is None or not self._run.steps:
            self._run = _Run(self._model, self._options, self._levels, self._t0, y, covariates)
        known = {text.partition(":")[0] for text in self._run.warnings}
        self._run.update(y, time, covariates)
        warn_user(text for text in self._run.warnings if text.partition(":")[0] not in known)
        return self

    def result(self) -> FilterResult:
        """The observations so far, as a result that pickles and that later updates leave alone."""
        return copy.deepcopy(self._started(ValueError).result(population=True))

    def _started(self, error: type[Exception]) -> "_Run":
        if self._run is None or not self._run.steps:
            raise error("the filter has no results before its first update()")
        return self._run

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(f"Filter has no attribute {name!r}")
        if name == "log_likelihood" and (self._run is None or not self._run.steps):
            return 0.0
        return getattr(self._started(AttributeError).result(name in _POPULATION), name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_FIELDS]

    def __repr__(self) -> str:
        if self._run is None or not self._run.steps:
            return f"Filter: {type(self._model).__name__}, before its first observation"
        return repr(self._run.result(population=False)).replace("FilterResult", "Filter", 1)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a running Filter cannot be pickled or copied; its result() can")


class _Rows:
    """An array that grows in constant time for each value."""

    def __init__(self) -> None:
        self._room, self.size = np.empty(0), 0

    def write(self, start: int, values: Floats) -> None:
        end = start + values.size
        if end > len(self._room):
            self._room = np.concatenate([self._room[:start], np.empty(end)])
        self._room[start:end], self.size = values.ravel(), end

    def view(self) -> Floats:
        view = self._room[: self.size]
        view.flags.writeable = False
        return view


class _Run:
    """The engine's filter, and a copy of its rows."""

    def __init__(
        self,
        model: StateSpaceModel | CallbackModel,
        options: dict[str, Any],
        levels: tuple[float, ...],
        t0: Any,
        y: Any,
        covariates: Any,
    ) -> None:
        table = None if covariates is None else read_row(covariates, "covariates", None)
        first = read_row(y, "y", None)
        self._model: BoundModel = bind(model, options["particles"], first, table)
        self._options = {**options, "model": self._model.spec, "online": True}
        self._reader = FilterReader(
            f"{type(model).__name__}, {options['particles']:,} particles",
            self._model.state,
            levels,
            options["seed"],
            first.names(self._model.observation),
        )
        self._t0, self._clock, self._session = t0, Clock(), Session()
        self._rows = {name: _Rows() for name in (*ROW_ARRAYS, "y")}
        self._times: list[Any] = []
        self._latest = Message({}, {})
        self.steps = 0

    @property
    def warnings(self) -> list[str]:
        return self._latest.fields.get("warnings") or []

    def update(self, y: Any, time: Any, covariates: Any) -> None:
        model, is_first = self._model, not self.steps
        if not is_first and (time is not None) != bool(self._times):
            raise ValueError("time must be given for every observation, or for none")
        table = None if covariates is None else read_row(covariates, "covariates", model.covariates)
        times, t0 = None if time is None else [time], self._t0 if is_first else None
        arrays: dict[str, Any] = schedule_arrays(model, self._clock, times, t0, table)
        arrays["y"] = read_row(y, "y", model.observation).matrix(model.observation)
        if is_first:
            arrays.update(model.arrays, quantiles=self._reader.levels)
        self._rows["y"].write(self.steps * model.observation.size, arrays["y"])
        self._times[self.steps :] = times or []
        self._call(arrays, population=False)

    def _call(self, arrays: dict[str, Any], population: bool) -> None:
        known = self.steps

        def keep(message: Message) -> None:
            added = len(message.arrays["ess"])
            for name in ROW_ARRAYS if added else ():
                values = message.arrays[name]
                self._rows[name].write(known * values.size // added, values)
            self._latest, self.steps = message, known + added

        options = {**self._options, "known": known, "population": population}
        self._session.run("filter", options, arrays, keep, respond=self._model.respond)

    def result(self, population: bool) -> FilterResult:
        if population and "weights" not in self._latest.arrays:
            self._call({}, population=True)
        arrays = {**self._latest.arrays, **{name: rows.view() for name, rows in self._rows.items()}}
        index = np.array(self._times[: self.steps]) if self._times else np.arange(self.steps)
        if self._t0 is not None and not self._times:
            index = index + self._clock.read(self._t0, "t0") + 1
        y = arrays["y"].reshape(-1, self._model.observation.size)
        return self._reader.read(Message(self._latest.fields, arrays), index, y)

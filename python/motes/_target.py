"""A posterior to sample, in the form that the engine takes, and the one way to run a sampler."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _checks, _native
from ._distribution import Distribution
from ._layout import Layout, Shape
from ._native import Floats, Responder
from ._numbers import as_floats
from ._posterior import Posterior, PosteriorReader
from ._progress import Progress
from ._tape import Tape
from ._trace_function import Signature


@dataclass
class Target:
    title: str
    signature: Signature
    spec: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Any] = field(default_factory=dict)
    respond: Responder | None = None

    def __post_init__(self) -> None:
        self.spec.update(names=self.layout.names(""), words={})

    @property
    def layout(self) -> Layout:
        return self.signature.layout

    def add_tape(self, name: str, tape: Tape) -> None:
        self.spec["words"][name], self.arrays[name] = list(tape.words), tape.code

    def set_prior(self, prior: Mapping[Any, Distribution]) -> None:
        tape, laws = Tape(), []
        for name, shape in self.layout.shapes.items():
            law = prior[name]
            cut = len(shape) - len(law._event)
            if cut < 0 or shape[cut:] != law._event or not _broadcasts(law._batch, shape[:cut]):
                raise ValueError(
                    f"the prior of {name!r} has shape {law.shape}, and the parameter has {shape}"
                )
            laws += law._record(tape, shape[:cut])
        tape.record("joint", laws)
        self.add_tape("prior", tape)

    def flatten(self, values: Mapping[Any, Any], what: str) -> Floats:
        if not isinstance(values, Mapping) or values.keys() != self.layout.shapes.keys():
            raise ValueError(
                f"{what} must have a value for each of {list(self.layout.shapes)}, and is "
                f"{values!r:.80}"
            )
        fields: dict[Hashable, Floats] = {}
        for name, shape in self.layout.shapes.items():
            fields[name] = as_floats(values[name], f"{name!r} in {what}")
            if not _broadcasts(fields[name].shape, shape):
                raise ValueError(f"{name!r} in {what} has shape {fields[name].shape}, not {shape}")
            fields[name] = np.broadcast_to(fields[name], shape)
        return self.layout.join(fields, 1).ravel()

    def reader(self, method: str, seed: int) -> Callable[[_native.Message], Posterior]:
        return PosteriorReader(f"{self.title}, {method}", self.layout, seed).read

    def sample(
        self, job: str, method: str, options: dict[str, Any], progress: bool | None, **arrays: Any
    ) -> Posterior:
        return _native.run(
            job,
            {**options, "target": self.spec},
            {**self.arrays, **arrays},
            self.reader(method, options["seed"]),
            respond=self.respond,
            progress=Progress(progress, 100, method, unit="%"),
        )


def _broadcasts(shape: Shape, to: Shape) -> bool:
    return len(shape) <= len(to) and all(
        a in (1, b) for a, b in zip(shape[::-1], to[::-1], strict=False)
    )


def check_prior(prior: Any) -> dict[Any, Distribution]:
    if not isinstance(prior, Mapping):
        raise TypeError(f"prior is {prior!r:.60}; it must map parameter names to distributions")
    if not prior:
        raise ValueError("prior is empty; it must name the parameters to infer")
    for name, law in prior.items():
        if not isinstance(law, Distribution):
            raise TypeError(
                f"the prior of {name!r} is {law!r:.60}; it must be a motes distribution, such as "
                "mt.Normal(0, 1)"
            )
    return dict(prior)


def run_options(seed: Any, threads: Any) -> dict[str, Any]:
    return {"seed": _checks.seed(seed), "threads": _checks.threads(threads)}


def chain_options(chains: Any, warmup: Any, step: Any) -> dict[str, Any]:
    return {
        "chains": _checks.whole(chains, "chains", most=10**9),
        "warmup": None if warmup is None else _checks.whole(warmup, "warmup", 0, 10**12),
        "step": 0 if step is None else _checks.positive(step, "step"),
    }

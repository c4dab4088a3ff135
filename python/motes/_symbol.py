"""The arrays that a model's methods see while they are traced."""

import numbers
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from ._errors import TraceError
from ._layout import Shape
from ._tape import Ids, Tape, functions

# Filled by _numpy_rules, which says how each of NumPy's functions acts on symbols.
RULES: dict[Any, Callable[..., Any]] = {}

_ALIASES = {
    "true_divide": "divide",
    "conjugate": "positive",
    "invert": "logical_not",
    "bitwise_and": "logical_and",
    "bitwise_or": "logical_or",
    "bitwise_xor": "logical_xor",
}
_TESTS = ("less", "greater", "equal", "not_equal", "logical_", "is")
_METHODS = frozenset(
    "all any argmax argmin clip cumprod cumsum diagonal dot max mean min prod ravel repeat round "
    "squeeze std sum swapaxes take trace var".split()
)
CALLBACK_HINT = "Code that cannot be traced can run in a CallbackModel"
INDEX_HINT = (
    "a traced value cannot index a plain list or array, or count a loop. Use "
    "np.choose(k, values), make the array a parameter of the model, or pass values that "
    f"change with time as covariates. {CALLBACK_HINT}"
)


class Symbol(NDArrayOperatorsMixin):
    """An array of items on a tape, for one particle. It shares views as an ndarray would."""

    __slots__ = ("ids", "is_mask", "tape")
    __hash__ = None  # type: ignore[assignment]
    dtype = np.dtype(np.float64)

    def __init__(self, tape: Tape, ids: Any, is_mask: bool = False) -> None:
        self.tape = tape
        self.ids: Ids = np.asarray(ids, np.int64)
        self.is_mask = is_mask

    @property
    def shape(self) -> Shape:
        return self.ids.shape

    @property
    def ndim(self) -> int:
        return self.ids.ndim

    @property
    def size(self) -> int:
        return self.ids.size

    @property
    def T(self) -> "Symbol":
        return self.transpose()

    def rearranged(self, ids: Any) -> "Symbol":
        return Symbol(self.tape, ids, self.is_mask)

    def transpose(self, *axes: Any) -> "Symbol":
        return self.rearranged(self.ids.transpose(*axes))

    def reshape(self, *shape: Any, **options: Any) -> "Symbol":
        return self.rearranged(self.ids.reshape(*shape, **options))

    def flatten(self) -> "Symbol":
        return self.rearranged(self.ids.flatten())

    def copy(self) -> "Symbol":
        return self.rearranged(self.ids.copy())

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self.copy()

    def astype(self, dtype: Any) -> "Symbol":
        kind = np.dtype(dtype).kind
        if kind == "b":
            return apply("not_equal", self, 0)
        return apply("trunc" if kind in "iu" else "positive", self)

    def objects(self) -> NDArray[np.object_]:
        """An object array of scalars, on which NumPy's own algorithms can run."""
        result = np.empty(self.shape, object)
        for position, item in np.ndenumerate(self.ids):
            result[position] = self.rearranged(item)
        return result

    def __getattr__(self, name: str) -> Any:
        # Object arrays call np.exp(a) as a[i].exp().
        if name in _METHODS or (name[0] != "_" and isinstance(getattr(np, name, 0), np.ufunc)):
            return lambda *args, **options: getattr(np, name)(self, *args, **options)
        raise AttributeError(f"a traced value has no attribute {name!r}")

    def __repr__(self) -> str:
        return f"<traced value of shape {self.shape}>"

    def __len__(self) -> int:
        if not self.ndim:
            raise TraceError("a scalar has no length; a model's methods see one particle")
        return len(self.ids)

    def __iter__(self) -> Iterator["Symbol"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> "Symbol":
        keys = key if isinstance(key, tuple) else (key,)
        axis = next((k for k, part in enumerate(keys) if isinstance(part, Symbol)), None)
        if axis is None:
            return self.rearranged(self.ids[key])
        index = keys[axis]
        if index.is_mask and index.ndim:
            raise TraceError("a traced mask would select a varying number of values; use np.where")
        if index.ndim and len(keys) > 1:
            raise TraceError("a traced array of indices must be the only index")
        if not all(isinstance(part, int | slice) for part in keys[:axis]):
            raise TraceError("only integers and slices may come before a traced index")
        length = self.shape[axis]
        options = [self[(*keys[:axis], i, *keys[axis + 1 :])] for i in range(length)]
        index = apply("where", index < 0, index + length, index)
        return choose(index.reshape(index.shape + (1,) * options[0].ndim), options)

    def __setitem__(self, key: Any, value: Any) -> None:
        if not isinstance(key, Symbol):
            self.ids[key] = ids_of(value, self.tape)
            return
        if not key.is_mask and not key.ndim:
            key = apply("equal", key % len(self), np.arange(len(self)))
        if not key.is_mask or ids_of(value, self.tape).ndim > self.ndim - key.ndim:
            raise TraceError("this assignment through a traced index needs np.where")
        chosen = key.reshape(key.shape + (1,) * (self.ndim - key.ndim))
        self.ids[...] = apply("where", chosen, value, self).ids

    def __bool__(self) -> NoReturn:
        raise TraceError(
            "a traced value has no truth value, since one trace stands for all particles and "
            "steps. Write np.where(condition, a, b) for `if`, & and | for `and` and `or`, and "
            f"np.maximum or np.minimum for max and min. {CALLBACK_HINT}"
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            "a traced value cannot become a plain number. Use NumPy's functions and not math's, "
            "and build arrays with np.stack([...]) or np.zeros_like(x), not np.zeros(n). "
            + CALLBACK_HINT
        )

    __int__ = __complex__ = __float__

    def __index__(self) -> NoReturn:
        raise TraceError(INDEX_HINT)

    def __round__(self, digits: int = 0) -> Any:
        return RULES[np.round](self, digits)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        (target,) = options.pop("out", (None,))
        if method != "__call__" and method in RULES:
            result = RULES[method](function_name(ufunc), *inputs, **options)
        elif method != "__call__" or options:
            raise TraceError(f"this form of np.{ufunc.__name__} cannot be traced. {CALLBACK_HINT}")
        elif ufunc in RULES:
            result = RULES[ufunc](*inputs)
        else:
            result = apply(function_name(ufunc), *inputs)
        if target is None or (isinstance(target, Symbol) and not target.ndim):
            return result  # A scalar is immutable, as a float is.
        if not isinstance(target, Symbol):
            raise TraceError(
                "a traced value cannot be written into a plain array; write `a = a + x` for "
                "`a += x`, or start from np.zeros_like(x)"
            )
        target.ids[...], target.is_mask = result.ids, result.is_mask
        return target

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function not in RULES:
            raise TraceError(f"np.{function.__name__} cannot be traced. {CALLBACK_HINT}")
        return RULES[function](*args, **options)


def function_name(ufunc: np.ufunc) -> str:
    name = _ALIASES.get(ufunc.__name__, ufunc.__name__)
    if name not in functions():
        raise TraceError(f"the function {name} cannot be traced. {CALLBACK_HINT}")
    return name


def find_tape(value: Any) -> Tape | None:
    """The tape of the first symbol in `value`, which may be nested."""
    if isinstance(value, Symbol):
        return value.tape
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    if isinstance(value, list | tuple):
        return next(filter(None, map(find_tape, value)), None)
    return None


def tape_of(*values: Any) -> Tape:
    tape = find_tape(values)
    if tape is None:
        raise TraceError(f"a traced value was given as an option of a function. {CALLBACK_HINT}")
    return tape


def ids_of(value: Any, tape: Tape) -> Ids:
    """Record any array of numbers and symbols."""
    if isinstance(value, Symbol):
        if value.tape is not tape:
            raise TraceError(
                "a traced value was kept from another call of the model; "
                "whatever must last from step to step belongs in the state"
            )
        return value.ids
    if isinstance(value, float | int | np.bool_ | numbers.Real):
        return np.array(tape.constant(float(value)))
    if isinstance(value, list | tuple | range):
        rows = [ids_of(row, tape) for row in value]
        if len({row.shape for row in rows}) > 1:
            raise ValueError(f"an array has rows of different shapes: {[r.shape for r in rows]}")
        return np.array(rows, np.int64)
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biufO":
        tape.reserve(array.size)
        items = [ids_of(item, tape) for item in array.ravel().tolist()]
        return np.array(items, np.int64).reshape(array.shape)
    hint = "; call its .draw() for a random value" if hasattr(value, "draw") else ""
    raise TypeError(f"expected a number or an array, and got {value!r:.80}{hint}")


def as_symbol(value: Any, tape: Tape) -> Symbol:
    return Symbol(tape, ids_of(value, tape), isinstance(value, Symbol) and value.is_mask)


def apply(name: str, *inputs: Any) -> Symbol:
    """Record an elementwise function, with broadcasting."""
    tape = tape_of(*inputs)
    ids = [ids_of(value, tape) for value in inputs]
    is_mask = name.startswith(_TESTS)
    if not any(array.ndim for array in ids):
        return Symbol(tape, tape.record(name, [array.item() for array in ids]), is_mask)
    together = np.broadcast(*ids)
    tape.reserve(together.size)
    items = [tape.record(name, arguments) for arguments in together]
    return Symbol(tape, items, is_mask).reshape(together.shape)


def choose(index: Any, options: Any) -> Symbol:
    """options[index], and NaN for an index that is none of the positions."""
    index = as_symbol(index, tape_of(index, options))
    result = as_symbol(np.nan, index.tape)
    for i, option in enumerate(options):
        result = apply("where", index == i, option, result)
    return result

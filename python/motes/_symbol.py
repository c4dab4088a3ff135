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

Key = tuple[Any, ...]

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
_CREATORS = (np.array, np.asarray, np.empty, np.full, np.ones, np.zeros)
_TESTS = ("less", "greater", "equal", "not_equal", "logical_", "is")
# These give truth values when all that they choose from or multiply are truth values.
_KEEP_MASKS = ("multiply", "minimum", "maximum", "where")
_METHODS = (
    "all", "any", "argmax", "argmin", "clip", "cumprod", "cumsum", "diagonal", "dot", "max", "mean",
    "min", "prod", "ravel", "repeat", "round", "squeeze", "std", "sum", "swapaxes", "take", "trace",
    "var",
)  # fmt: skip
CALLBACK_HINT = "Code that cannot be traced can run in a CallbackModel"
STACK_HINT = (
    "A list or np.array([...]) of traced values supports little more than arithmetic; "
    "np.stack([...]) supports the rest"
)
INDEX_HINT = (
    "a traced value cannot index a plain list or array, or count a loop. Use "
    "np.choose(k, values), make the array an attribute of the model, or pass values that "
    f"change with time as covariates. {CALLBACK_HINT}"
)


class Symbol(NDArrayOperatorsMixin):
    """An array of items on a tape, for one particle. It shares views as an ndarray would."""

    __slots__ = ("ids", "is_mask", "tape")
    __hash__ = None  # type: ignore[assignment]
    dtype = np.dtype(object)  # NumPy casts some results to this, and float would refuse them.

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
        self.tape.reserve_array(self.size)
        return self.rearranged(self.ids.copy())

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> "Symbol":
        return self.copy()

    def item(self) -> "Symbol":
        return self.rearranged(self.ids.item())

    def tolist(self) -> Any:
        return self.objects().tolist()

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, copy: bool = True) -> "Symbol":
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
        if not find_tape(key):
            return self.rearranged(self.ids[key])
        before, index, after, length = self._around_traced(key)
        if index.is_mask and index.ndim:
            raise TraceError("a traced mask would select a varying number of values; use np.where")
        options = [self[(*before, i, *after)] for i in range(length)]
        index = _from_start(index, length)
        return choose(index.reshape(index.shape + (1,) * options[0].ndim), options)

    def __setitem__(self, key: Any, value: Any) -> None:
        value = as_symbol(value, self.tape).copy()
        if not find_tape(key):
            self.ids[key] = value.ids
        elif isinstance(key, Symbol) and key.is_mask:
            if key.shape != self.shape[: key.ndim]:
                raise IndexError(f"a mask of shape {key.shape} cannot index shape {self.shape}")
            if value.ndim > self.ndim - key.ndim:
                raise TraceError("this assignment through a traced mask needs np.where")
            chosen = key.reshape(key.shape + (1,) * (self.ndim - key.ndim))
            self.ids[...] = apply("where", chosen, value, self).ids
        else:
            before, index, after, length = self._around_traced(key)
            if index.ndim:
                rows = np.broadcast_to(value.ids, index.shape + self.shape[1:])
                for position in np.ndindex(index.shape):
                    self[index[position].astype(float)] = value.rearranged(rows[position])
                return
            index = apply("index", _from_start(index, length), length)
            for i in range(length):
                place = (*before, i, *after)
                self[place] = apply("where", index == i, value, self[place])

    def _around_traced(self, key: Any) -> tuple[Key, "Symbol", Key, int]:
        """What comes before the first traced index, itself, the rest, and its axis's length."""
        keys = key if isinstance(key, tuple) else (key,)
        at = next(k for k, part in enumerate(keys) if find_tape(part))
        before, index, after = keys[:at], as_symbol(keys[at], self.tape), keys[at + 1 :]
        if index.ndim and len(keys) > 1:
            raise TraceError("a traced array of indices must be the only index; use np.where")
        if any(np.ndim(part) > 1 for part in before + after):
            raise TraceError("a traced index cannot be combined with a matrix of indices")
        if any(part is Ellipsis for part in before):
            axis = self.ndim - 1 - sum(part is not None for part in after)
        else:
            axis = sum(part is not None for part in before)
        if not 0 <= axis < self.ndim or not self.shape[axis]:
            raise IndexError(f"too many indices for array of shape {self.shape}")
        return before, index, after, self.shape[axis]

    def __bool__(self) -> NoReturn:
        raise TraceError(
            "a traced value has no truth value, since one trace stands for all particles and "
            "steps. Write np.where(condition, a, b) for `if`, & and | for `and` and `or`, and "
            f"np.maximum or np.minimum for max and min. {STACK_HINT}. {CALLBACK_HINT}"
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            "a traced value cannot become a plain number. Use NumPy's functions and not math's, "
            "and x.astype(int) for int(x). Build arrays with np.stack([...]), np.zeros_like(x) or "
            f"np.zeros(n, like=x), since a plain array cannot hold one. {CALLBACK_HINT}"
        )

    __int__ = __complex__ = __float__

    def __index__(self) -> NoReturn:
        raise TraceError(INDEX_HINT)

    def __round__(self, digits: int = 0) -> Any:
        return RULES[np.round](self, digits)

    def __floor__(self) -> "Symbol":
        return apply("floor", self)

    def __ceil__(self) -> "Symbol":
        return apply("ceil", self)

    def __trunc__(self) -> "Symbol":
        return apply("trunc", self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        target = options.pop("out", (None,))[0]
        wanted = options.pop("where", None) if target is not None and method == "__call__" else None
        if ufunc.__name__.startswith("bitwise_"):
            _check_truth_values(inputs)
        if method != "__call__" and method in RULES:
            result = _follow(RULES[method], ufunc, (function_name(ufunc), *inputs), options)
        elif method != "__call__" or options:
            raise TraceError(f"this form of np.{ufunc.__name__} cannot be traced. {CALLBACK_HINT}")
        elif ufunc in RULES:
            result = RULES[ufunc](*inputs)
        else:
            result = apply(function_name(ufunc), *inputs)
        if wanted is not None:
            result = apply("where", wanted, result, target)
        return _deliver(result, target)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if function not in RULES:
            raise TraceError(f"np.{function.__name__} cannot be traced. {CALLBACK_HINT}")
        rest = {name: value for name, value in options.items() if name != "out"}
        if function in _CREATORS:  # Called with like=, which NumPy has taken out.
            args = (self, *args)
        return _deliver(_follow(RULES[function], function, args, rest), options.get("out"))


def _in_place(name: str) -> Callable[[Symbol, Any], Any]:
    """A scalar is immutable, as a float is, so `y = x; y += 1` leaves x alone."""
    changing, plain = (getattr(NDArrayOperatorsMixin, f"__{i}{name}__") for i in ("i", ""))
    return lambda self, other: (changing if self.ndim else plain)(self, other)


for _name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"):
    setattr(Symbol, f"__i{_name}__", _in_place(_name))


class Table(np.ndarray[Any, Any]):
    """A model's plain array, which a traced value may index."""

    def __getitem__(self, key: Any) -> Any:
        tape = find_tape(key)
        return as_symbol(self, tape)[key] if tape else super().__getitem__(key)

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:
        return array.view(Table) if array.ndim else array[()]


def _follow(rule: Callable[..., Any], function: Any, args: Any, options: Any) -> Any:
    try:
        return rule(*args, **options)
    except TypeError as error:
        # Python's complaint about a rule's signature would name only the private function.
        if type(error) is not TypeError or " argument" not in str(error):
            raise
        complaint = str(error).partition("() ")[2] or error
        raise TraceError(
            f"this form of np.{function.__name__} cannot be traced: it {complaint}. {CALLBACK_HINT}"
        ) from None


def _deliver(result: Any, target: Any) -> Any:
    """Write a result to the `out` of a NumPy call, if it has one."""
    if target is None:
        return result
    if isinstance(target, Symbol) and isinstance(result, Symbol):
        target.ids[...], target.is_mask = result.ids, result.is_mask
    elif isinstance(target, np.ndarray) and target.dtype == object:
        target[...] = result.objects()
    else:
        raise TraceError(
            "a traced value cannot be written into a plain array; write `a = a + x` for "
            "`a += x`, or start from np.zeros_like(x)"
        )
    return target


def _check_truth_values(operands: Any) -> None:
    for operand in operands:
        if not find_tape(operand) and np.asarray(operand).dtype != bool:
            raise TraceError(
                f"&, | and ^ combine only truth values in a traced model, and got {operand!r:.40}. "
                "Put each comparison in parentheses, and write k % 2 for k & 1"
            )


def _from_start(index: Symbol, length: int) -> Symbol:
    return apply("where", (-length <= index) & (index < 0), index + length, index)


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
    return Symbol(tape, ids_of(value, tape), holds_truth(value))


def holds_truth(value: Any) -> bool:
    """Whether NumPy would give `value` the type bool, and so index with it as a mask."""
    if isinstance(value, np.ndarray):
        return holds_truth(value.tolist()) if value.dtype == object else value.dtype == bool
    if isinstance(value, list | tuple):
        return bool(value) and all(map(holds_truth, value))
    return value.is_mask if isinstance(value, Symbol) else isinstance(value, bool | np.bool_)


def apply(name: str, *inputs: Any) -> Symbol:
    """Record an elementwise function, with broadcasting."""
    tape = tape_of(*inputs)
    ids = [ids_of(value, tape) for value in inputs]
    is_mask = name.startswith(_TESTS) or (name in _KEEP_MASKS and holds_truth(inputs[-2:]))
    if not any(array.ndim for array in ids):
        return Symbol(tape, tape.record(name, [array.item() for array in ids]), is_mask)
    together = np.broadcast(*ids)
    tape.reserve(together.size)
    items = [tape.record(name, arguments) for arguments in together]
    return Symbol(tape, items, is_mask).reshape(together.shape)


def choose(index: Any, options: Any) -> Symbol:
    """options[index], and NaN for an index that is none of the positions."""
    index = as_symbol(index, tape_of(index, options))
    index = apply("index", index, len(options))
    result = as_symbol(options[0], index.tape)
    for i, option in enumerate(options):
        result = apply("where", index == i, option, result)
    return result

"""How NumPy's functions, other than the elementwise ones, act on traced values."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import TraceError
from ._symbol import (
    RULES,
    Symbol,
    apply,
    as_symbol,
    choose,
    find_tape,
    holds_truth,
    ids_of,
    tape_of,
)

Rule = Callable[..., Any]

_LARGEST = float(np.finfo(float).max)


def _rule(*keys: Any) -> Callable[[Rule], Rule]:
    def register(rule: Rule) -> Rule:
        RULES.update(dict.fromkeys(keys, rule))
        return rule

    return register


def _rearrange(function: Any, array: Any, *args: Any, **options: Any) -> Any:
    symbol = as_symbol(array, tape_of(array))
    moved = function(symbol.ids, *args, **options)
    if isinstance(moved, list | tuple):
        return [symbol.rearranged(part) for part in moved]
    return symbol.rearranged(moved)


def _join(function: Any, arrays: Any, *args: Any, **options: Any) -> Symbol:
    tape = tape_of(arrays)
    options.pop("dtype", None)
    joined = function([ids_of(array, tape) for array in arrays], *args, **options)
    return Symbol(tape, joined, holds_truth(arrays))


def _on_objects(function: Any, *args: Any, **options: Any) -> Symbol:
    def unwrap(value: Any) -> Any:
        return value.objects() if isinstance(value, Symbol) else value

    result = function(*map(unwrap, args), **{key: unwrap(value) for key, value in options.items()})
    return as_symbol(result, tape_of(args, list(options.values())))


def _measure(function: Any, array: Symbol, *args: Any) -> Any:
    return function(array.ids, *args)


for _how, _names in {
    _rearrange: "array_split atleast_1d atleast_2d broadcast_to copy delete diag diagonal "
    "expand_dims flip fliplr flipud moveaxis ravel repeat reshape roll split squeeze swapaxes "
    "resize rot90 tile transpose tril triu",
    _join: "column_stack concatenate hstack stack vstack",
    _on_objects: "convolve cross diff einsum inner kron outer tensordot trace",
    _measure: "ndim shape size",
}.items():
    for _name in _names.split():
        RULES[getattr(np, _name)] = functools.partial(_how, getattr(np, _name))


def _along(array: Any, axis: Any, keepdims: bool, fold: Callable[[list[Symbol]], Any]) -> Symbol:
    """Fold the scalars along some axes."""
    symbol = as_symbol(array, tape_of(array))
    symbol.tape.reserve_array(symbol.size)
    axes = list(range(symbol.ndim)) if axis is None else np.atleast_1d(axis).tolist()
    moved = np.moveaxis(symbol.ids, axes, range(-len(axes), 0))
    shape = moved.shape[: moved.ndim - len(axes)]
    folded = [
        as_symbol(fold([symbol.rearranged(item) for item in moved[position].flat]), symbol.tape)
        for position in np.ndindex(shape)
    ]
    result = Symbol(symbol.tape, [value.ids for value in folded]).reshape(shape)
    result.is_mask = all(value.is_mask for value in folded)
    return result.rearranged(np.expand_dims(result.ids, tuple(axes))) if keepdims else result


_IDENTITIES = {"add": 0, "multiply": 1, "logical_and": 1, "logical_or": 0}


@_rule("reduce")
def _reduce(name: str, array: Any, axis: Any = 0, dtype: Any = None, keepdims: bool = False) -> Any:
    def fold(values: list[Any]) -> Any:
        if name == "add" and values:  # The engine orders a whole sum to save work.
            tape = values[0].tape
            return Symbol(tape, tape.record("sum", [value.ids.item() for value in values]))
        if name in _IDENTITIES:
            values = [_IDENTITIES[name], *values]
        if not values:
            raise ValueError(f"the {name} of no values is undefined")
        return functools.reduce(functools.partial(apply, name), values)

    return _along(array, axis, keepdims, fold)


@_rule("accumulate")
def _accumulate(name: str, array: Symbol, axis: int | None = 0, dtype: Any = None) -> Any:
    if axis is None:
        array, axis = array.flatten(), 0
    rows = _rearrange(np.moveaxis, array, axis, 0)
    return _join(np.stack, list(itertools.accumulate(rows, functools.partial(apply, name))), axis)


@_rule("outer")
def _outer(name: str, a: Any, b: Any) -> Symbol:
    tape = tape_of(a, b)
    a, b = as_symbol(a, tape), as_symbol(b, tape)
    return apply(name, a.reshape(a.shape + (1,) * b.ndim), b)


def _over_all_axes(rule: Rule, name: str, array: Any, axis: Any = None, **options: Any) -> Any:
    return rule(name, array, axis, **options)


for _function, _kind, _name in [
    (np.sum, _reduce, "add"),
    (np.prod, _reduce, "multiply"),
    (np.max, _reduce, "maximum"),
    (np.amax, _reduce, "maximum"),
    (np.min, _reduce, "minimum"),
    (np.amin, _reduce, "minimum"),
    (np.all, _reduce, "logical_and"),
    (np.any, _reduce, "logical_or"),
    (np.cumsum, _accumulate, "add"),
    (np.cumprod, _accumulate, "multiply"),
]:
    RULES[_function] = functools.partial(_over_all_axes, _kind, _name)


@_rule(np.mean)
def _mean(array: Symbol, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = _reduce("add", array, axis, keepdims=keepdims)
    return total / (array.size / total.size)


@_rule(np.average)
def _average(array: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is None:
        return _mean(array, axis)
    tape = tape_of(array, weights)
    array, weights = as_symbol(array, tape), as_symbol(weights, tape)
    if array.shape != weights.shape:
        array, axis = _rearrange(np.moveaxis, array, axis, -1), -1
    return _reduce("add", array * weights, axis) / _reduce("add", weights, axis)


@_rule(np.var)
def _var(array: Symbol, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    gaps = array - _mean(array, axis, keepdims=True)
    total = _reduce("add", gaps * gaps, axis, keepdims=keepdims)
    return total / (array.size / total.size - ddof)


@_rule(np.std)
def _std(*args: Any, **options: Any) -> Any:
    return apply("sqrt", _var(*args, **options))


@_rule(np.nansum)
def _nansum(array: Symbol, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _reduce("add", apply("where", apply("isnan", array), 0, array), axis, keepdims=keepdims)


@_rule(np.count_nonzero)
def _count_nonzero(array: Symbol, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _reduce("add", array != 0, axis, keepdims=keepdims)


@_rule(np.nanmean)
def _nanmean(array: Symbol, axis: Any = None, *, keepdims: bool = False) -> Any:
    present = _count_nonzero(~apply("isnan", array), axis, keepdims=keepdims)
    return _nansum(array, axis, keepdims=keepdims) / present


@_rule(np.ptp)
def _ptp(array: Symbol, axis: Any = None) -> Any:
    return _reduce("maximum", array, axis) - _reduce("minimum", array, axis)


@_rule(np.argmax)
def _argmax(array: Symbol, axis: int | None = None) -> Symbol:
    def fold(values: list[Symbol]) -> Any:
        best, position = values[0], as_symbol(0, array.tape)
        for i, value in enumerate(values[1:], 1):
            best, position = (
                apply("maximum", best, value),
                apply("where", value > best, i, position),
            )
        return position

    return _along(array, axis, False, fold)


@_rule(np.argmin)
def _argmin(array: Symbol, axis: int | None = None) -> Any:
    return _argmax(-array, axis)


@_rule(np.sort)
def _sort(array: Symbol, axis: int = -1) -> Symbol:
    rows = list(_rearrange(np.moveaxis, array, axis, 0))
    array.tape.reserve(len(rows) * array.size)
    for sweep in range(len(rows)):  # Odd-even transposition needs no branch.
        for i in range(sweep % 2, len(rows) - 1, 2):
            rows[i : i + 2] = apply("minimum", *rows[i : i + 2]), apply("maximum", *rows[i : i + 2])
    return _join(np.stack, rows, axis)


@_rule(np.median)
def _median(array: Symbol, axis: int | None = None) -> Any:
    rows = _sort(array.flatten() if axis is None else _rearrange(np.moveaxis, array, axis, 0), 0)
    return (rows[(len(rows) - 1) // 2] + rows[len(rows) // 2]) / 2


@_rule(np.searchsorted)
def _searchsorted(edges: Any, values: Any, side: str = "left") -> Any:
    if side not in ("left", "right"):
        raise ValueError(f"side is {side!r}; choose one of left, right")
    return _reduce("add", _outer("less" if side == "left" else "less_equal", edges, values), 0)


@_rule(np.digitize)
def _digitize(values: Any, bins: Any, right: bool = False) -> Any:
    if find_tape(bins) or np.any(np.diff(bins) < 0):
        raise TraceError("np.digitize needs fixed, increasing bins here; use np.searchsorted")
    return _searchsorted(bins, values, "left" if right else "right")


@_rule(np.isin)
def _isin(values: Any, members: Any) -> Any:
    members = as_symbol(members, tape_of(values, members)).flatten()
    return _reduce("logical_or", _outer("equal", members, values), 0)


@_rule(np.isclose)
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    b = as_symbol(b, tape_of(a, b))
    return (b == a) | ((abs(b - a) <= atol + rtol * abs(b)) & apply("isfinite", b))


@_rule(np.divmod)
def _divmod(a: Any, b: Any) -> tuple[Symbol, Symbol]:
    return apply("floor_divide", a, b), apply("remainder", a, b)


@_rule(np.linalg.norm)
def _norm(array: Symbol, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord is not None and (array.ndim > 1 if axis is None else not isinstance(axis, int)):
        raise TraceError("of the matrix norms, only the default one can be traced")
    if ord in (math.inf, -math.inf):
        return _reduce("maximum" if ord > 0 else "minimum", abs(array), axis, keepdims=keepdims)
    if ord == 0:
        return _count_nonzero(array, axis, keepdims=keepdims)
    power = 2 if ord is None else ord
    return _reduce("add", abs(array) ** power, axis, keepdims=keepdims) ** (1 / power)


@_rule(np.matmul)
def _matmul(a: Any, b: Any) -> Symbol:
    tape = tape_of(a, b)
    left, right = ids_of(a, tape), ids_of(b, tape)
    if not left.ndim or not right.ndim or left.shape[-1] != right.shape[-min(right.ndim, 2)]:
        raise ValueError(f"cannot multiply matrices of shapes {left.shape} and {right.shape}")
    if right.ndim > 1:
        right = right.swapaxes(-1, -2)
        if left.ndim > 1:
            left, right = left[..., None, :], right[..., None, :, :]
    left, right = np.broadcast_arrays(left, right)
    tape.reserve(math.prod(left.shape[:-1]))
    items = []
    for position in np.ndindex(left.shape[:-1]):
        row, column = left[position], right[position]
        kept = (row != 0) & (column != 0)  # Item 0 is the constant 0.
        items.append(tape.record("dot", row[kept].tolist() + column[kept].tolist()))
    return Symbol(tape, items).reshape(left.shape[:-1])


@_rule(np.dot)
def _dot(a: Any, b: Any) -> Any:
    tape = tape_of(a, b)
    a, b = as_symbol(a, tape), as_symbol(b, tape)
    if not a.ndim or not b.ndim:
        return a * b
    return _matmul(a, b) if b.ndim <= 2 else _on_objects(np.dot, a, b)


@_rule(np.linalg.solve)
def _solve(a: Any, b: Any) -> Any:
    if find_tape(a):
        raise TraceError("np.linalg.solve can be traced only for a matrix that is fixed")
    return _matmul(np.linalg.inv(a), b)


@_rule(np.where)
def _where(condition: Any, *branches: Any) -> Symbol:
    if len(branches) != 2:
        raise TraceError("np.where needs all three arguments for a traced value")
    return apply("where", condition, *branches)


@_rule(np.select)
def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    result = as_symbol(default, tape_of(conditions, choices, default))
    for condition, value in reversed(list(zip(conditions, choices, strict=True))):
        result = apply("where", condition, value, result)
    return result


RULES[np.choose] = choose


@_rule(np.take)
def _take(array: Symbol, indices: Any, axis: int | None = None) -> Symbol:
    if axis is None:
        return array.flatten()[indices]
    return array[(*[slice(None)] * (axis % array.ndim), indices)]


@_rule(np.append)
def _append(array: Any, values: Any, axis: int | None = None) -> Symbol:
    return _join(np.concatenate, [array, values], axis)


@_rule(np.insert)
def _insert(array: Any, positions: Any, values: Any, axis: int | None = None) -> Symbol:
    return _join(lambda both: np.insert(both[0], positions, both[1], axis), [array, values])


@_rule(np.pad)
def _pad(array: Symbol, pad_width: Any, mode: str = "constant", constant_values: Any = 0) -> Any:
    if mode not in ("constant", "edge", "reflect", "symmetric", "wrap"):
        raise TraceError(f"np.pad with mode {mode!r} cannot be traced")
    fill = {"constant_values": ids_of(constant_values, array.tape)} if mode == "constant" else {}
    return _rearrange(np.pad, array, pad_width, mode, **fill)


@_rule(np.clip)
def _clip(
    array: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    result = as_symbol(array, tape_of(array, a_min, a_max, min, max))
    for name, bound in [("maximum", a_min), ("maximum", min), ("minimum", a_max), ("minimum", max)]:
        if bound is not None:
            result = apply(name, result, bound)
    return result


@_rule(np.round, np.around)
def _round(array: Symbol, decimals: int = 0) -> Any:
    scale = 10.0 ** abs(decimals)
    if decimals < 0:
        return apply("rint", array / scale) * scale
    return apply("rint", array * scale) / scale


def _cast(array: Symbol, dtype: Any) -> Symbol:
    return array.astype(dtype) if np.dtype(dtype).kind in "biu" else array


@_rule(np.full_like)
def _full_like(array: Symbol, fill_value: Any, dtype: Any = None, shape: Any = None) -> Symbol:
    ids = np.broadcast_to(ids_of(fill_value, array.tape), array.shape if shape is None else shape)
    return _cast(Symbol(array.tape, ids).copy(), bool if dtype is None and array.is_mask else dtype)


RULES[np.zeros_like] = lambda array, *args, **options: _full_like(array, 0, *args, **options)
RULES[np.ones_like] = lambda array, *args, **options: _full_like(array, 1, *args, **options)
RULES[np.empty_like] = lambda array, *args, **options: _full_like(array, np.nan, *args, **options)


# The functions from here to np.asarray are reached through `like=`, which comes first.
@_rule(np.full)
def _full(like: Symbol, shape: Any, fill_value: Any, dtype: Any = None, **_: Any) -> Any:
    return _full_like(like, fill_value, dtype or float, shape)


RULES[np.zeros] = lambda like, shape, *args, **options: _full(like, shape, 0, *args, **options)
RULES[np.ones] = lambda like, shape, *args, **options: _full(like, shape, 1, *args, **options)
RULES[np.empty] = lambda like, shape, *args, **options: _full(like, shape, np.nan, *args, **options)


@_rule(np.array, np.asarray)
def _array(like: Symbol, values: Any, dtype: Any = None) -> Symbol:
    return _cast(as_symbol(values, like.tape).copy(), dtype)


@_rule(np.nan_to_num)
def _nan_to_num(
    array: Symbol, *, nan: float = 0.0, posinf: float = _LARGEST, neginf: float = -_LARGEST
) -> Any:
    finite = _select([array == np.inf, array == -np.inf], [posinf, neginf], array)
    return apply("where", apply("isnan", array), nan, finite)


@_rule(np.polyval)
def _polyval(coefficients: Any, x: Any) -> Any:
    return functools.reduce(lambda total, c: total * x + c, coefficients, np.zeros(np.shape(x)))


@_rule(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    tape = tape_of(x, xp, fp)
    x, xp, fp = (as_symbol(array, tape) for array in (x, xp, fp))
    beyond = [fp[0] if left is None else left, fp[-1] if right is None else right]
    result = _select([x < xp[0], x > xp[-1]], beyond, fp[-1])
    for (x0, f0), (x1, f1) in itertools.pairwise(zip(xp, fp, strict=True)):
        result = apply("where", (x0 <= x) & (x < x1), f0 + (x - x0) / (x1 - x0) * (f1 - f0), result)
    return result

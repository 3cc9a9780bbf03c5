"""The LLVM code of the functions in `_accel.lanes`. Importing this registers it with numba."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import partial, wraps
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from skseis._accel import lanes
from skseis._accel.lanes import RUN, WIDTH

_INDEX = ir.IntType(32)
_ALIGNMENT = 4  # bytes: NumPy promises no more


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _code_of(function: Any, result: Callable[[Any], Any], *kinds: Any) -> Callable[[Any], Any]:
    """Register the code of a `function` whose arguments are of these `kinds` of numba type.

    `result` makes the type of its result from the dtype of the first argument that has one. The
    code is given an array as its address, an integer as an index, and a number as lanes.
    """

    def dtype_of(given: Sequence[Any]) -> Any:
        return next((kind.dtype for kind in given if hasattr(kind, "dtype")), None)

    @wraps(function)  # numba reads the names of the arguments
    def typer(*given: Any) -> Any:
        if len(given) != len(kinds) or not all(map(isinstance, given, kinds)):
            return None
        is_flat = all(getattr(kind, "layout", "C") == "C" for kind in given)
        return result(dtype_of(given)) if is_flat else None

    def register(emit: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def convert(value: Any, given: Any, kind: Any) -> Any:
                if kind is types.Array:
                    return context.make_array(given)(context, builder, value).data
                if kind is types.Integer:
                    return context.cast(builder, value, given, types.intp)
                if kind is types.Number:
                    number = context.cast(builder, value, given, dtype_of(signature.args))
                    return _repeat(builder, number)
                return value

            made = emit(builder, *map(convert, values, signature.args, kinds))
            if isinstance(made, list):
                return context.make_tuple(builder, signature.return_type, made)
            return context.get_dummy_value() if made is None else made

        type_callable(function)(lambda context: typer)
        lower_builtin(function, *kinds)(lower)
        return emit

    return register


def _nothing(dtype: Any) -> Any:
    return types.none


def _several(count: int, dtype: Any) -> Any:
    return types.UniTuple(_Lanes(dtype), count)


def _shuffle(builder: Any, first: Any, second: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(places))(list(places)))


def _repeat(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, WIDTH)(None), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * WIDTH)


def _vector_at(builder: Any, data: Any, at: Any, length: int) -> Any:
    vector = ir.VectorType(data.type.pointee, length)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


@_code_of(lanes.zeros, _Lanes, types.Array)
def _zeros(builder: Any, data: Any) -> Any:
    return ir.VectorType(data.type.pointee, WIDTH)(None)


@_code_of(lanes.load, _Lanes, types.Array, types.Integer)
def _load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_vector_at(builder, data, at, WIDTH), align=_ALIGNMENT)


@_code_of(lanes.store, _nothing, types.Array, types.Integer, _Lanes)
def _store(builder: Any, data: Any, at: Any, vector: Any) -> None:
    builder.store(vector, _vector_at(builder, data, at, WIDTH), align=_ALIGNMENT)


@_code_of(lanes.load_complex, partial(_several, 2), types.Array, types.Integer)
def _load_complex(builder: Any, data: Any, at: Any) -> list[Any]:
    pairs = builder.load(
        _vector_at(builder, data, builder.add(at, at), 2 * WIDTH), align=_ALIGNMENT
    )
    return [_shuffle(builder, pairs, pairs, range(part, 2 * WIDTH, 2)) for part in range(2)]


@_code_of(lanes.store_complex, _nothing, types.Array, types.Integer, _Lanes, _Lanes)
def _store_complex(builder: Any, data: Any, at: Any, real: Any, imaginary: Any) -> None:
    pairs = _shuffle(builder, real, imaginary, [i // 2 + i % 2 * WIDTH for i in range(2 * WIDTH)])
    builder.store(
        pairs, _vector_at(builder, data, builder.add(at, at), 2 * WIDTH), align=_ALIGNMENT
    )


_PLACES_OF_RUNS = types.Array, types.Array, types.Integer, types.Integer


@_code_of(lanes.load_runs, partial(_several, RUN), *_PLACES_OF_RUNS)
def _load_runs(builder: Any, *places: Any) -> list[Any]:
    def join(parts: Sequence[Any]) -> Any:
        if len(parts) == 1:
            return parts[0]
        first, second = join(parts[: len(parts) // 2]), join(parts[len(parts) // 2 :])
        return _shuffle(builder, first, second, range(2 * first.type.count))

    runs = [builder.load(run, align=_ALIGNMENT) for run in _runs_at(builder, *places)]
    return _transpose(builder, [join(runs[first::RUN]) for first in range(RUN)])


@_code_of(lanes.add_runs, _nothing, *_PLACES_OF_RUNS, types.UniTuple)
def _add_runs(builder: Any, data: Any, starts: Any, at: Any, skip: Any, runs: Any) -> None:
    rows = _transpose(builder, [builder.extract_value(runs, step) for step in range(RUN)])
    for lane, target in enumerate(_runs_at(builder, data, starts, at, skip)):
        row = rows[lane % RUN]
        run = _shuffle(builder, row, row, range(lane - lane % RUN, lane - lane % RUN + RUN))
        added = builder.fadd(builder.load(target, align=_ALIGNMENT), run)
        builder.store(added, target, align=_ALIGNMENT)


def _runs_at(builder: Any, data: Any, starts: Any, at: Any, skip: Any) -> Iterator[Any]:
    for lane in range(WIDTH):
        start = builder.load(builder.gep(starts, [builder.add(at, at.type(lane))]))
        yield _vector_at(builder, builder.gep(data, [skip]), builder.zext(start, at.type), RUN)


def _transpose(builder: Any, rows: Sequence[Any]) -> list[Any]:
    """Transpose each 4 x 4 block of four vectors, by shuffles that every machine has."""

    def mix(first: Any, second: Any, *pattern: int) -> Any:
        places = [block + place for block in range(0, WIDTH, RUN) for place in pattern]
        return _shuffle(builder, first, second, places)

    low, high = (
        [mix(a, b, i, WIDTH + i, i + 1, WIDTH + i + 1) for a, b in (rows[:2], rows[2:])]
        for i in (0, 2)
    )
    return [mix(a, b, i, i + 1, WIDTH + i, WIDTH + i + 1) for a, b in (low, high) for i in (0, 2)]


def _intrinsic(name: str, builder: Any, vector: Any) -> Any:
    name = f"llvm.{name}.v{WIDTH}{vector.type.element.intrinsic_name}"
    kind = ir.FunctionType(vector.type, [vector.type])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), [vector])


_code_of(lanes.magnitude, _Lanes, _Lanes)(partial(_intrinsic, "fabs"))
_code_of(lanes.root, _Lanes, _Lanes)(partial(_intrinsic, "sqrt"))


def _pick(relation: str, builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.fcmp_ordered(relation, first, second), first, second)


_code_of(lanes.smaller, _Lanes, _Lanes, _Lanes)(partial(_pick, "<"))
_code_of(lanes.larger, _Lanes, _Lanes, _Lanes)(partial(_pick, ">"))


@_code_of(lanes.where_less, _Lanes, _Lanes, _Lanes, _Lanes, _Lanes)
def _where_less(builder: Any, left: Any, right: Any, if_so: Any, if_not: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), if_so, if_not)


def _reduce(combine: Any, builder: Any, vector: Any) -> Any:
    while half := vector.type.count // 2:
        low, high = (_shuffle(builder, vector, vector, range(i, i + half)) for i in (0, half))
        vector = combine(builder, low, high)
    return builder.extract_element(vector, _INDEX(0))


_code_of(lanes.total, lambda dtype: dtype, _Lanes)(partial(_reduce, ir.IRBuilder.fadd))
_code_of(lanes.highest, lambda dtype: dtype, _Lanes)(partial(_reduce, partial(_pick, ">")))


def _bits_of(real: Any) -> Any:
    return ir.IntType(64 if isinstance(real, ir.DoubleType) else 32)


@_code_of(lanes.tagged, _Lanes, _Lanes, types.Integer, types.Integer)
def _tagged(builder: Any, vector: Any, first: Any, mask: Any) -> Any:
    integer = _bits_of(vector.type.element)
    integers, no_sign = ir.VectorType(integer, WIDTH), integer(2 ** (integer.width - 1) - 1)
    kept = _repeat(builder, builder.xor(no_sign, builder.trunc(mask, integer)))
    tags = builder.add(_repeat(builder, builder.trunc(first, integer)), integers([*range(WIDTH)]))
    bits = builder.and_(builder.bitcast(vector, integers), kept)
    return builder.bitcast(builder.or_(bits, tags), vector.type)


@_code_of(lanes.tag_of, lambda dtype: types.intp, types.Float, types.Integer)
def _tag_of(builder: Any, value: Any, mask: Any) -> Any:
    return builder.and_(builder.zext(builder.bitcast(value, _bits_of(value.type)), mask.type), mask)


def _arithmetic(instruction: str, builder: Any, left: Any, right: Any) -> Any:
    return getattr(builder, instruction)(left, right, flags=["contract"])


for _operator, _instruction in {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}.items():
    for _kinds in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        _code_of(_operator, _Lanes, *_kinds)(partial(_arithmetic, _instruction))

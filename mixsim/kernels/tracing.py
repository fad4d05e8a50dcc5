"""Loops over explicit vectors of doubles, written as Python that runs once, while numba compiles.

In a traced kernel, `for i in steps(...)` and `with when(...)` make loops and branches of the compiled
code. Python's own loops and lists unroll, which keeps a block of sums in registers. The number of lanes
is the source's and not the processor's, so every sum is taken in one order everywhere.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partialmethod
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_DOUBLE, _LONG, _INT = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_builder: Any = None  # of the kernel being traced; numba compiles one at a time


def _lanes_of(kind: Any) -> int:
    return int(getattr(kind, "count", 0))


def _pick(vector: Any, positions: list[int]) -> Any:
    return _builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(positions))(positions))


def _alike(*operands: Any) -> list[Any]:
    """Python's numbers and lone values, spread to the widest type among the operands."""
    kind = max((each.code.type for each in operands if isinstance(each, Value)), key=_lanes_of, default=_LONG)
    element, lanes, codes = getattr(kind, "element", kind), _lanes_of(kind), []
    for each in operands:
        code = each.code if isinstance(each, Value) else element(float(each) if element == _DOUBLE else each)
        if lanes and not _lanes_of(code.type):
            code = _pick(_builder.insert_element(kind(ir.Undefined), code, _INT(0)), [0] * lanes)
        codes.append(code)
    return codes


def _is_real(code: Any) -> bool:
    return bool(getattr(code.type, "element", code.type) == _DOUBLE)


class Value:
    """A whole number, a double, or lanes of doubles."""

    def __init__(self, code: Any) -> None:
        self._code, self._place = code, None

    @property
    def code(self) -> Any:
        return self._code if self._place is None else _builder.load(self._place)

    def _arithmetic(self, whole: str, real: str, turned: bool, other: Any) -> "Value":
        left, right = _alike(other, self) if turned else _alike(self, other)
        return Value(getattr(_builder, real if _is_real(left) else whole)(left, right))

    def _compare(self, relation: str, other: Any) -> "Value":
        left, right = _alike(self, other)
        return Value(
            (_builder.fcmp_ordered if _is_real(left) else _builder.icmp_signed)(relation, left, right)
        )

    __add__ = __radd__ = partialmethod(_arithmetic, "add", "fadd", False)
    __mul__ = __rmul__ = partialmethod(_arithmetic, "mul", "fmul", False)
    __sub__ = partialmethod(_arithmetic, "sub", "fsub", False)
    __rsub__ = partialmethod(_arithmetic, "sub", "fsub", True)
    __truediv__ = partialmethod(_arithmetic, "sdiv", "fdiv", False)
    __rtruediv__ = partialmethod(_arithmetic, "sdiv", "fdiv", True)
    __mod__ = partialmethod(_arithmetic, "srem", "frem", False)
    __lt__ = partialmethod(_compare, "<")
    __gt__ = partialmethod(_compare, ">")
    equals = partialmethod(_compare, "==")

    def __neg__(self) -> "Value":
        return Value(_builder.fneg(self.code))

    def set(self, value: Any) -> None:
        _builder.store(_alike(value, self)[0], self._place)

    def as_real(self) -> "Value":
        return Value(_builder.sitofp(self.code, _DOUBLE))

    def fold(self, join: Callable[[Any, Any], Any] = lambda a, b: a + b, keep: int = 1) -> list["Value"]:
        """Join the lanes' halves until `keep` values are left."""
        code = self.code
        while _lanes_of(code.type) > keep:
            code = join(*Value(code).halves()).code
        return [Value(_builder.extract_element(code, _INT(lane))) for lane in range(keep)]

    def halves(self) -> list["Value"]:
        code, half = self.code, _lanes_of(self.code.type) // 2
        return [Value(_pick(code, list(range(at, at + half)))) for at in (0, half)]

    def sum(self) -> "Value":
        return self.fold()[0]


def variable(initial: Any = 0.0, lanes: int = LANES) -> Value:
    """Doubles that can be `set`. With no lanes, a single one."""
    kind = ir.VectorType(_DOUBLE, lanes) if lanes else _DOUBLE
    result = Value(kind(None))
    code = _alike(initial, result)[0]
    result._place = cgutils.alloca_once(_builder, kind)
    _builder.store(code, result._place)
    return result


def call(name: str, *operands: Any) -> Value:
    """One of LLVM's own functions of doubles, lane by lane."""
    codes = _alike(*operands)
    kind = codes[0].type
    suffix = f"v{kind.count}f64" if _lanes_of(kind) else "f64"
    function = cgutils.get_or_insert_function(
        _builder.module, ir.FunctionType(kind, [kind] * len(codes)), f"llvm.{name}.{suffix}"
    )
    return Value(_builder.call(function, codes))


def fma(a: Any, b: Any, c: Any) -> Value:
    """a * b + c, rounded once."""
    return call("fma", a, b, c)


def where(condition: Value, chosen: Any, otherwise: Any) -> Value:
    lanes = _lanes_of(condition.code.type)
    shape = [Value(ir.VectorType(_DOUBLE, lanes)(None))] if lanes else []
    return Value(_builder.select(condition.code, *_alike(chosen, otherwise, *shape)[:2]))


def larger(a: Any, b: Any) -> Value:
    return where(a > b, a, b)


def smaller(a: Any, b: Any) -> Value:
    return where(a < b, a, b)


def first_lanes(count: Value, lanes: int = LANES) -> Value:
    return Value(ir.VectorType(_DOUBLE, lanes)([float(lane) for lane in range(lanes)])) < count.as_real()


def low_bits_as_exponent(value: Value) -> Value:
    """The power of two whose biased exponent is the whole number in a double's low bits."""
    lanes = _lanes_of(value.code.type)
    whole = ir.VectorType(_LONG, lanes)
    return Value(
        _builder.bitcast(
            _builder.shl(_builder.bitcast(value.code, whole), whole([52] * lanes)), value.code.type
        )
    )


def steps(start: Any, stop: Any, step: int = 1) -> Iterator[Value]:
    with cgutils.for_range_slice(_builder, *_alike(start, stop, step)) as (index, _):
        yield Value(index)


def when(condition: Value) -> AbstractContextManager[Any]:
    return _builder.if_then(condition.code)


def each_case(value: Value, cases: range) -> Iterator[int]:
    """Code of its own for each case, in which the value is a constant."""
    for case in cases:
        with when(value.equals(case)):
            yield case


class Array:
    """A C-contiguous array of doubles. Nothing checks its bounds."""

    def __init__(self, data: Any, shape: list[Value]) -> None:
        self._data, self.shape = data, shape

    def _at(self, index: Any) -> Any:
        offset, *others = index if isinstance(index, tuple) else (index,)
        for size, position in zip(self.shape[1:], others, strict=True):
            offset = size * offset + position
        return _builder.gep(self._data, _alike(offset), inbounds=True)

    def __getitem__(self, index: Any) -> Value:
        return Value(_builder.load(self._at(index)))

    def load(self, *index: Any, lanes: int = LANES) -> Value:
        place = _builder.bitcast(self._at(index), ir.VectorType(_DOUBLE, lanes).as_pointer())
        return Value(_builder.load(place, align=8))

    def __setitem__(self, index: Any, value: Value) -> None:
        code = value.code
        _builder.store(code, _builder.bitcast(self._at(index), code.type.as_pointer()), align=8)


def scratch(size: int) -> Array:
    return Array(cgutils.alloca_once(_builder, _DOUBLE, size), [Value(_LONG(size))])


def _symbol(context: Any, kind: Any, value: Any) -> Array | Value:
    if not isinstance(kind, types.Array):
        return Value(value)
    if (kind.layout, kind.dtype) != ("C", types.float64):
        raise TypeError(f"a traced kernel takes contiguous doubles, not {kind}")
    array = context.make_array(kind)(context, _builder, value)
    return Array(array.data, [Value(size) for size in cgutils.unpack_tuple(_builder, array.shape)])


def traced(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function for numba to compile, whose body is what `function` builds. It returns doubles, or None."""
    annotation = function.__annotations__["return"]
    count = len(getattr(annotation, "__args__", ()))
    returned = (
        types.UniTuple(types.float64, count) if count else types.none if annotation is None else types.float64
    )

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        global _builder
        _builder = builder
        values = zip(signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True)
        result = function(*(_symbol(context, kind, value) for kind, value in values))
        if count:
            return context.make_tuple(builder, returned, [part.code for part in result])
        return context.get_dummy_value() if result is None else result.code

    @intrinsic
    def emit(typing_context: Any, arguments: Any) -> Any:
        return returned(arguments), generate

    # numba needs named parameters, and its cache a real file.
    names = ", ".join(inspect.signature(function).parameters)
    scope = {"emit": emit, "__name__": function.__module__}
    exec(
        compile(
            f"def {function.__name__}({names}): return emit(({names},))", inspect.getfile(function), "exec"
        ),
        scope,
    )
    body: Any = scope[function.__name__]
    body.__annotations__["return"] = tuple[(float,) * count] if count else annotation and float  # type: ignore[misc]
    return body

"""Turn a traced kernel, a Python function over vectors of doubles, into machine code.

A traced kernel runs as Python only while numba compiles it. Its arguments are stand-ins (`Value` and
`Array`), and each operation on them emits an LLVM instruction in place of computing a number.
`for i in steps(...)` and `with when(...)` emit loops and branches. Python's own loops and lists are
unrolled, which keeps a block of sums in registers.

A lane is one of the doubles in a vector. The source fixes the number of lanes, whatever the processor,
so every sum is taken in the same order everywhere. docs/development.md has a worked kernel.
"""

import inspect
import operator
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any, get_args

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
_DOUBLE = ir.DoubleType()
_INT64 = ir.IntType(64)
_INT32 = ir.IntType(32)
_DOUBLE_BYTES = 8
_MANTISSA_BITS = 52

# This emits the instructions of the kernel that is being traced. numba compiles one kernel at a time.
_builder: Any = None


def _lane_count(llvm_type: Any) -> int:
    """Return the number of lanes of a vector type, or 0 for a scalar type."""
    if isinstance(llvm_type, ir.VectorType):
        return int(llvm_type.count)
    return 0


def _element_type(llvm_type: Any) -> Any:
    """Return the type of a vector's lanes, or a scalar type as it is."""
    if isinstance(llvm_type, ir.VectorType):
        return llvm_type.element
    return llvm_type


def _select_lanes(vector: Any, positions: list[int]) -> Any:
    """Emit a vector made of the lanes of `vector` at the given positions."""
    return _builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(positions))(positions))


def _convert(operand: Any, llvm_type: Any) -> Any:
    """Return a Value or a Python number as LLVM code of the given type. A scalar fills every lane."""
    element_type = _element_type(llvm_type)
    if isinstance(operand, Value):
        code = operand.code
    elif element_type == _DOUBLE:
        code = _DOUBLE(float(operand))
    else:
        code = element_type(operand)
    lanes = _lane_count(llvm_type)
    if lanes == 0 or _lane_count(code.type) > 0:
        return code
    in_first_lane = _builder.insert_element(llvm_type(ir.Undefined), code, _INT32(0))
    return _select_lanes(in_first_lane, [0] * lanes)


def _broadcast(*operands: Any) -> list[Any]:
    """Convert the operands to the type of the widest Value among them, or to integers if there is none."""
    llvm_types = [operand.code.type for operand in operands if isinstance(operand, Value)]
    widest = max(llvm_types, key=_lane_count, default=_INT64)
    return [_convert(operand, widest) for operand in operands]


def _arithmetic(left: Any, right: Any, for_integers: Any, for_doubles: Any) -> "Value":
    """Emit whichever of two instructions suits the operands' type."""
    left, right = _broadcast(left, right)
    if _element_type(left.type) == _DOUBLE:
        return Value(for_doubles(left, right))
    return Value(for_integers(left, right))


def _compare(left: Any, relation: str, right: Any) -> "Value":
    """Emit a comparison, lane by lane. Any comparison with NaN is false."""
    left, right = _broadcast(left, right)
    if _element_type(left.type) == _DOUBLE:
        return Value(_builder.fcmp_ordered(relation, left, right))
    return Value(_builder.icmp_signed(relation, left, right))


class Value:
    """A Value stands for an integer, a double, a vector of doubles or a condition in the compiled code.

    Arithmetic works lane by lane, and a scalar or a Python number is repeated in every lane. Integers
    and doubles do not mix without `as_real`. Integer `/` and `%` round towards zero, as in C.
    """

    def __init__(self, code: Any, address: Any = None) -> None:
        self._code = code
        self._address = address  # only a Value made by `variable` has one

    @property
    def code(self) -> Any:
        """Return the LLVM value. For a variable, this emits a load of what it holds now."""
        if self._address is None:
            return self._code
        return _builder.load(self._address)

    def __add__(self, other: Any) -> "Value":
        return _arithmetic(self, other, _builder.add, _builder.fadd)

    def __sub__(self, other: Any) -> "Value":
        return _arithmetic(self, other, _builder.sub, _builder.fsub)

    def __rsub__(self, other: Any) -> "Value":
        return _arithmetic(other, self, _builder.sub, _builder.fsub)

    def __mul__(self, other: Any) -> "Value":
        return _arithmetic(self, other, _builder.mul, _builder.fmul)

    def __truediv__(self, other: Any) -> "Value":
        return _arithmetic(self, other, _builder.sdiv, _builder.fdiv)

    def __rtruediv__(self, other: Any) -> "Value":
        return _arithmetic(other, self, _builder.sdiv, _builder.fdiv)

    def __mod__(self, other: Any) -> "Value":
        return _arithmetic(self, other, _builder.srem, _builder.frem)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Value":
        return Value(_builder.fneg(self.code))

    def __lt__(self, other: Any) -> "Value":
        return _compare(self, "<", other)

    def __gt__(self, other: Any) -> "Value":
        return _compare(self, ">", other)

    def equals(self, other: Any) -> "Value":
        """Return the condition that the two are equal. Python's `==` would compare the stand-ins."""
        return _compare(self, "==", other)

    def differs_from(self, other: Any) -> "Value":
        """Return the condition that the two are unequal."""
        return _compare(self, "!=", other)

    def set(self, value: Any) -> None:
        """Store a new value in this variable."""
        new_code, _ = _broadcast(value, self)
        _builder.store(new_code, self._address)

    def as_real(self) -> "Value":
        """Convert an integer to a double."""
        return Value(_builder.sitofp(self.code, _DOUBLE))

    def halves(self) -> list["Value"]:
        """Split a vector into its lower and its upper lanes."""
        code = self.code
        lanes = list(range(_lane_count(code.type)))
        half = len(lanes) // 2
        return [Value(_select_lanes(code, lanes[:half])), Value(_select_lanes(code, lanes[half:]))]

    def fold(self, join: Callable[[Any, Any], Any] = operator.add, keep: int = 1) -> list["Value"]:
        """Join a vector's two halves again and again, and return the last `keep` lanes as scalars."""
        code = self.code
        while _lane_count(code.type) > keep:
            lower, upper = Value(code).halves()
            code = join(lower, upper).code
        return [Value(_builder.extract_element(code, _INT32(lane))) for lane in range(keep)]

    def sum(self) -> "Value":
        """Return the sum of a vector's lanes."""
        return self.fold()[0]


def variable(initial: Any = 0.0, lanes: int = LANES) -> Value:
    """Make a vector of doubles that can be `set`, and so can carry a result out of a loop or a branch."""
    llvm_type = _DOUBLE
    if lanes > 0:
        llvm_type = ir.VectorType(_DOUBLE, lanes)
    initial_code = _convert(initial, llvm_type)
    address = cgutils.alloca_once(_builder, llvm_type)
    _builder.store(initial_code, address)
    return Value(None, address)


def scalar_variable(initial: Any = 0.0) -> Value:
    """Make a single double that can be `set`."""
    return variable(initial, lanes=0)


def call(name: str, *operands: Any) -> Value:
    """Apply one of LLVM's own functions of doubles, such as "sqrt" or "log2", lane by lane."""
    codes = _broadcast(*operands)
    llvm_type = codes[0].type
    suffix = "f64"
    if _lane_count(llvm_type) > 0:
        suffix = f"v{llvm_type.count}f64"
    function_type = ir.FunctionType(llvm_type, [llvm_type] * len(codes))
    function = cgutils.get_or_insert_function(_builder.module, function_type, f"llvm.{name}.{suffix}")
    return Value(_builder.call(function, codes))


def fma(a: Any, b: Any, c: Any) -> Value:
    """Return a * b + c, rounded once (a fused multiply-add)."""
    return call("fma", a, b, c)


def where(condition: Value, chosen: Any, otherwise: Any) -> Value:
    """Choose between two values lane by lane, like `np.where`, without a branch."""
    lanes = _lane_count(condition.code.type)
    if lanes > 0:
        vector_type = ir.VectorType(_DOUBLE, lanes)
        choices = [_convert(chosen, vector_type), _convert(otherwise, vector_type)]
    else:
        choices = _broadcast(chosen, otherwise)
    return Value(_builder.select(condition.code, *choices))


def larger(a: Any, b: Any) -> Value:
    """Return the larger of two values in each lane, or `b` if either is NaN."""
    return where(a > b, a, b)


def smaller(a: Any, b: Any) -> Value:
    """Return the smaller of two values in each lane, or `b` if either is NaN."""
    return where(a < b, a, b)


def first_lanes(count: Value, lanes: int = LANES) -> Value:
    """Return a condition that holds in the first `count` lanes. With `where`, it masks the padding."""
    lane_numbers = ir.VectorType(_DOUBLE, lanes)([float(lane) for lane in range(lanes)])
    return Value(lane_numbers) < count.as_real()


def low_bits_as_exponent(value: Value) -> Value:
    """Return, in each lane, the power of two whose biased exponent is in the double's lowest bits."""
    code = value.code
    lanes = _lane_count(code.type)
    integer_type = ir.VectorType(_INT64, lanes)
    bits = _builder.bitcast(code, integer_type)
    shifted = _builder.shl(bits, integer_type([_MANTISSA_BITS] * lanes))
    return Value(_builder.bitcast(shifted, code.type))


def exponent_as_low_bits(value: Value) -> Value:
    """Return, in each lane, 2^52 plus the biased exponent of a positive double."""
    code = value.code
    lanes = _lane_count(code.type)
    integer_type = ir.VectorType(_INT64, lanes)
    exponents = _builder.lshr(_builder.bitcast(code, integer_type), integer_type([_MANTISSA_BITS] * lanes))
    two_to_the_52 = _builder.bitcast(_convert(2.0**_MANTISSA_BITS, code.type), integer_type)
    return Value(_builder.bitcast(_builder.or_(exponents, two_to_the_52), code.type))


def steps(start: Any, stop: Any, step: int = 1) -> Iterator[Value]:
    """Emit a loop like `range(start, stop, step)`. Python runs the loop's body once, to emit it."""
    with cgutils.for_range_slice(_builder, *_broadcast(start, stop, step)) as (index, _):
        yield Value(index)


def when(condition: Value) -> AbstractContextManager[Any]:
    """Emit a branch: the body of `with when(condition)` runs only if the scalar condition holds."""
    return _builder.if_then(condition.code)


def each_case(value: Value, cases: range) -> Iterator[int]:
    """Emit one branch for each case that `value` may equal, and yield that case as a Python integer."""
    for case in cases:
        with when(value.equals(case)):
            yield case


class Array:
    """An Array stands for a C-contiguous array of doubles. Nothing checks its bounds."""

    def __init__(self, data: Any, shape: list[Value]) -> None:
        self._data = data
        self.shape = shape

    def _address_of(self, index: Any) -> Any:
        """Emit the address of an element, given one position for each axis."""
        if not isinstance(index, tuple):
            index = (index,)
        offset = index[0]
        for size, position in zip(self.shape[1:], index[1:], strict=True):
            offset = size * offset + position
        return _builder.gep(self._data, _broadcast(offset), inbounds=True)

    def __getitem__(self, index: Any) -> Value:
        """Read one double."""
        return Value(_builder.load(self._address_of(index)))

    def load(self, *index: Any, lanes: int = LANES) -> Value:
        """Read a vector of consecutive doubles, starting at `index`."""
        address = _builder.bitcast(self._address_of(index), ir.VectorType(_DOUBLE, lanes).as_pointer())
        return Value(_builder.load(address, align=_DOUBLE_BYTES))

    def __setitem__(self, index: Any, value: Value) -> None:
        """Write one double, or a whole vector starting at `index`."""
        code = value.code
        address = _builder.bitcast(self._address_of(index), code.type.as_pointer())
        _builder.store(code, address, align=_DOUBLE_BYTES)


def scratch(size: int) -> Array:
    """Make a small array on the stack, which lasts until the kernel returns."""
    return Array(cgutils.alloca_once(_builder, _DOUBLE, size), [Value(_INT64(size))])


def _stand_in(context: Any, numba_type: Any, code: Any) -> Array | Value:
    """Wrap one of a kernel's arguments as an Array or a Value."""
    if not isinstance(numba_type, types.Array):
        return Value(code)
    if numba_type.layout != "C" or numba_type.dtype != types.float64:
        raise TypeError(f"a traced kernel takes contiguous doubles, not {numba_type}")
    array = context.make_array(numba_type)(context, _builder, code)
    return Array(array.data, [Value(size) for size in cgutils.unpack_tuple(_builder, array.shape)])


def _return_types(annotation: Any) -> tuple[Any, Any]:
    """Translate a traced kernel's return annotation into a Python annotation and a numba type."""
    if annotation is None:
        return None, types.none
    count = len(get_args(annotation))
    if count == 0:
        return float, types.float64
    return tuple[(float,) * count], types.UniTuple(types.float64, count)  # type: ignore[misc]


def _forwarder(function: Callable[..., Any], emit: Any) -> Any:
    """Return a function like `function` in name and parameters, which passes its arguments to `emit`."""
    # It is built from text because numba needs named parameters, and numba's cache needs a real file.
    parameters = ", ".join(inspect.signature(function).parameters)
    source = f"def {function.__name__}({parameters}): return emit(({parameters},))"
    namespace = {"emit": emit, "__name__": function.__module__}
    exec(compile(source, inspect.getfile(function), "exec"), namespace)
    return namespace[function.__name__]


def traced(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function for numba to compile, whose body is the instructions that `function` emits.

    `function` must be annotated as returning None, a Value or a tuple of Values, each a single double.
    """
    python_type, numba_type = _return_types(function.__annotations__["return"])

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Run `function` on stand-ins. numba calls this when it compiles the body."""
        global _builder
        _builder = builder
        # `emit` has one argument, which is the tuple of the kernel's arguments.
        argument_types = signature.args[0]
        argument_codes = cgutils.unpack_tuple(builder, arguments[0])
        stand_ins = [
            _stand_in(context, argument_type, code)
            for argument_type, code in zip(argument_types, argument_codes, strict=True)
        ]
        result = function(*stand_ins)
        if result is None:
            return context.get_dummy_value()
        if isinstance(result, Value):
            return result.code
        return context.make_tuple(builder, numba_type, [part.code for part in result])

    @intrinsic
    def emit(typing_context: Any, arguments: Any) -> Any:
        return numba_type(arguments), generate

    body = _forwarder(function, emit)
    body.__annotations__["return"] = python_type
    return body

"""Let one kernel call another through an address that is looked up on first use.

Left to itself, numba compiles every function that a kernel might call, and optimises it again within
every caller. With a look-up, each kernel is compiled once, and only if a run reaches it.

`emit_call` runs while the caller is compiled. `_address_of` runs when the compiled caller first reaches
the call. docs/development.md explains how this fits with the rest.
"""

import ctypes
import pickle
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils

_LOOK_UP_SYMBOL = "mixsim_address_of"  # the name by which compiled code calls `_address_of`
_POINTER = ir.IntType(8).as_pointer()
_INT64 = ir.IntType(64)


class LookUpFailed(Exception):
    """Compiled code raises this when a look-up fails. The real error is in `state.error`."""


class _State(threading.local):
    """Each thread keeps the error of its last failed look-up, and a count of its look-ups."""

    error: BaseException | None = None
    look_ups = 0


state = _State()

# For each kernel's full name, this holds a function that compiles the kernel for a given signature.
compilers: dict[str, Callable[[Any], Any]] = {}


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
def _address_of(request: int, size: int) -> int | None:
    """Compile or load the kernel that a pickled request names, and return its address, or null on failure."""
    state.look_ups += 1
    try:
        name, return_type, argument_types = pickle.loads(ctypes.string_at(request, size))
        compiled = compilers[name](return_type(*argument_types))
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))
    except BaseException as error:  # no exception, not even Ctrl-C, can pass through a C callback
        state.error = error
        return None


llvmlite.binding.add_symbol(_LOOK_UP_SYMBOL, ctypes.cast(_address_of, ctypes.c_void_p).value)


def _borrowed(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """Return an argument with the reference count taken off each array in it.

    Counting references costs as much as an EM step on 20 points. The caller keeps the arrays alive.
    """
    if isinstance(numba_type, types.Array):
        array = context.make_array(numba_type)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    if isinstance(numba_type, types.BaseTuple):
        for position, member_type in enumerate(numba_type):
            member = _borrowed(context, builder, member_type, builder.extract_value(value, position))
            value = builder.insert_value(value, member, position)
    return value


def _emit_look_up(name: str, context: Any, builder: Any, signature: Any) -> Any:
    """Emit a call of `_address_of` for the kernel `name`, and return the address that it gives."""
    module = builder.module
    request = pickle.dumps((name, signature.return_type, signature.args))
    stored_request = cgutils.global_constant(
        module, module.get_unique_name("request"), cgutils.make_bytearray(request)
    )
    look_up_type = ir.FunctionType(_POINTER, [_POINTER, _INT64])
    look_up = cgutils.get_or_insert_function(module, look_up_type, _LOOK_UP_SYMBOL)
    address = builder.call(look_up, [builder.bitcast(stored_request, _POINTER), _INT64(len(request))])
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
        context.call_conv.return_user_exc(builder, LookUpFailed)
    return address


def _emit_address(name: str, context: Any, builder: Any, signature: Any) -> Any:
    """Emit code that looks the kernel's address up once, and keeps it in a global variable."""
    module = builder.module
    slot = cgutils.add_global_variable(module, _POINTER, module.get_unique_name("address"))
    slot.linkage = "internal"
    slot.initializer = _POINTER(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        builder.store(_emit_look_up(name, context, builder, signature), slot)
    return builder.load(slot)


def emit_call(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit a call of the kernel `name` within the kernel that is being compiled, and return its result."""
    convention = context.call_conv
    address = _emit_address(name, context, builder, signature)
    function_type = convention.get_function_type(signature.return_type, signature.args)
    function = builder.bitcast(address, function_type.as_pointer())
    # numba's calling convention reads the types of `function.args`, which a bare pointer lacks.
    function.args = [ir.Constant(llvm_type, None) for llvm_type in function_type.args]
    borrowed = [
        _borrowed(context, builder, numba_type, value)
        for numba_type, value in zip(signature.args, arguments, strict=True)
    ]
    status, result = convention.call_function(
        builder, function, signature.return_type, signature.args, borrowed
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result

"""Calls from one kernel to another, through an address that is looked up on first use.

Left to itself, numba compiles all that a kernel might call, and optimises it again within every caller.
This way each kernel is compiled once, and only if a run reaches it.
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

_SYMBOL = "mixsim_address_of"
_BYTES = ir.IntType(8).as_pointer()
_SIZE = ir.IntType(64)


class LookUpFailed(Exception):
    """Stands in, on the way out of compiled code, for the error in `state.error`."""


class _State(threading.local):
    error: BaseException | None = None
    look_ups = 0


state = _State()
compilers: dict[str, Callable[[Any], Any]] = {}  # a kernel's name -> compile(signature) -> numba's result


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
def _address_of(request: int, size: int) -> int | None:
    state.look_ups += 1
    try:
        name, returned, arguments = pickle.loads(ctypes.string_at(request, size))
        result = compilers[name](returned(*arguments))
        return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
    except BaseException as error:
        state.error = error
        return None


llvmlite.binding.add_symbol(_SYMBOL, ctypes.cast(_address_of, ctypes.c_void_p).value)


def _lent(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Arrays without their owners. Counting references costs as much as an EM step on 20 points."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo = array.meminfo.type(None)
        return array._getvalue()
    for position, member in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        value = builder.insert_value(
            value, _lent(context, builder, member, builder.extract_value(value, position)), position
        )
    return value


def emit_call(name: str, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    module, convention = builder.module, context.call_conv
    slot = cgutils.add_global_variable(module, _BYTES, module.get_unique_name("address"))
    slot.linkage, slot.initializer = "internal", _BYTES(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        request = pickle.dumps((name, signature.return_type, signature.args))
        text = cgutils.global_constant(
            module, module.get_unique_name("request"), cgutils.make_bytearray(request)
        )
        look_up = cgutils.get_or_insert_function(module, ir.FunctionType(_BYTES, [_BYTES, _SIZE]), _SYMBOL)
        address = builder.call(look_up, [builder.bitcast(text, _BYTES), _SIZE(len(request))])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
            convention.return_user_exc(builder, LookUpFailed)
        builder.store(address, slot)
    layout = convention.get_function_type(signature.return_type, signature.args)
    function = builder.bitcast(builder.load(slot), layout.as_pointer())
    function.args = [ir.Constant(kind, None) for kind in layout.args]  # the convention reads their types
    lent = [
        _lent(context, builder, kind, value) for kind, value in zip(signature.args, arguments, strict=True)
    ]
    status, result = convention.call_function(builder, function, signature.return_type, signature.args, lent)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result

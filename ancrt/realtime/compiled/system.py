"""The clock and the floating-point mode, for compiled code on every system."""

import ctypes
import platform
import sys
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ancrt.realtime.compiled.jit import inlined, intrinsic
from ancrt.realtime.compiled.memory import call, integers

_WINDOWS = sys.platform == "win32"
_X86 = platform.machine().lower() in ("x86_64", "amd64")
_MONOTONIC = getattr(time, "CLOCK_MONOTONIC", 0)
FLUSH_TO_ZERO = 0x8040
"""The FTZ and DAZ bits of MXCSR."""


def system_clock() -> tuple[int, float]:
    """Return the address of the C function that `read_clock` calls, and its counts per second."""
    if sys.platform == "win32":
        frequency = ctypes.c_int64()
        ctypes.windll.kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        function, rate = ctypes.windll.kernel32.QueryPerformanceCounter, float(frequency.value)
    else:
        function, rate = ctypes.CDLL(None).clock_gettime, 1e9
    return ctypes.cast(function, ctypes.c_void_p).value or 0, rate


def thread_function() -> int:
    """Return the address of `pthread_self`, or 0 where it is not needed."""
    if sys.platform != "linux":
        return 0
    return ctypes.cast(ctypes.CDLL(None).pthread_self, ctypes.c_void_p).value or 0


@inlined
def read_clock(function: int, scratch: int) -> int:
    """Return the count of `system_clock`. `scratch` is the address of 16 bytes to work in."""
    words = integers(scratch, 0)
    if _WINDOWS:
        call(function, (scratch,))
        return words[0]
    call(function, (_MONOTONIC, scratch))
    return words[0] * 1_000_000_000 + words[1]


@intrinsic
def swap_float_mode(_typing: Any, add: Any, keep: Any) -> Any:
    """Set MXCSR to `(old & keep) | add` and return the old value.

    Other processors are left alone. There the engine's own measures have to do: it zeroes tiny
    inputs, and filters do not decay in silence.
    """

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        if not _X86:
            return args[0]
        slot = cgutils.alloca_once(builder, ir.IntType(32))
        byte_pointer = builder.bitcast(slot, cgutils.voidptr_t)
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        read, write = (
            cgutils.get_or_insert_function(builder.module, prototype, f"llvm.x86.sse.{name}")
            for name in ("stmxcsr", "ldmxcsr")
        )
        builder.call(read, [byte_pointer])
        old = builder.load(slot)
        builder.store(builder.or_(builder.and_(old, args[1]), args[0]), slot)
        builder.call(write, [byte_pointer])
        return old

    return types.int32(types.int32, types.int32), generate

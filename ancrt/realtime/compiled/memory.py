"""Raw memory for compiled code. Python owns every buffer; compiled code holds addresses."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types

from ancrt.realtime.compiled.jit import intrinsic

Record = Any
"""A numpy record with named fields, passed by reference."""
Pointer = Any

CACHE_LINE = 64

ADDRESS, COUNT, FLAG, REAL, SAMPLE, COMPLEX = "i8", "i8", "?", "f8", "f4", "c16"
"""The types of records' fields. An `ADDRESS` points into a buffer that Python owns."""


def aligned(shape: int | tuple[int, ...], dtype: Any = np.float32) -> np.ndarray:
    """Allocate zeros that start on a cache line.

    They are written once here, so that the callback meets no page fault.
    """
    size = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    raw = np.full(size + CACHE_LINE, 0, np.uint8)
    start = -address_of(raw) % CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def address_of(array: np.ndarray) -> int:
    return int(array.ctypes.data)


def copied(table: np.ndarray) -> np.ndarray:
    """Copy records as bytes. numpy's own copy takes their few hundred fields one by one."""
    return np.frombuffer(np.frombuffer(table, np.uint8).copy(), table.dtype)


def record_type(**fields: str | np.dtype) -> np.dtype:
    """Make the dtype of a record with these fields, aligned as in C."""
    return np.dtype(list(fields.items()), align=True)


class Struct:
    """One record for compiled code, which keeps alive the arrays and structs that it points to."""

    def __init__(self, dtype: np.dtype, **fields: Any) -> None:
        self.record = aligned(1, dtype)
        self.address = address_of(self.record)
        self.buffers: dict[str, Any] = {}
        self.set(**fields)

    def __getitem__(self, name: str) -> Any:
        """Return a field as a Python number, or a part as a record."""
        value = self.record[name][0]
        return value if value.dtype.names else value.item()

    def set(self, *parts: str, **fields: Any) -> None:
        """Write fields of the record, or of the part of it that these names lead to.

        An array or a struct is written as its address, and None as 0.
        """
        record = self.record
        for part in parts:
            record = record[part]
        for name, value in fields.items():
            if isinstance(value, np.ndarray | Struct):
                record[name] = value.address if isinstance(value, Struct) else address_of(value)
                self.buffers[name] = value
            else:
                record[name] = 0 if value is None else value
                self.buffers.pop(name, None)


def _accessor(result: Any, itemsize: int) -> Any:
    @intrinsic
    def access(_typing: Any, address: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            start = builder.inttoptr(args[0], ir.IntType(8).as_pointer())
            item = builder.gep(start, [builder.mul(args[1], args[1].type(itemsize))])
            return builder.bitcast(item, context.get_value_type(result))

        return result(types.int64, types.int64), generate

    return access


def records(dtype: np.dtype) -> Any:
    """Make a function `f(address, index)`, which returns a record of the table at an address."""
    return _accessor(from_dtype(dtype), dtype.itemsize)


floats = _accessor(types.CPointer(types.float32), 4)
"""`floats(address, index)`: a pointer to that element of a float32 buffer."""
integers = _accessor(types.CPointer(types.int64), 8)


@intrinsic
def acquire(_typing: Any, pointer: Any) -> Any:
    """Read a counter; what its writer stored before releasing it is visible from here on."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.load_atomic(args[0], "acquire", 8)

    return types.int64(pointer), generate


@intrinsic
def release(_typing: Any, pointer: Any, value: Any) -> Any:
    """Publish a counter after everything stored so far."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        builder.store_atomic(args[1], args[0], "release", 8)
        return context.get_dummy_value()

    return types.void(pointer, types.int64), generate


@intrinsic
def fence(_typing: Any) -> Any:
    """Keep earlier reads and writes before later ones."""

    def generate(context: Any, builder: Any, _signature: Any, _args: Any) -> Any:
        builder.fence("acq_rel")
        return context.get_dummy_value()

    return types.void(), generate


@intrinsic
def call(_typing: Any, function: Any, arguments: Any) -> Any:
    """Call a C function of integers and addresses, as `call(address, (a, b, ...))`.

    The result means nothing unless the function returns 64 bits.
    """

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = [builder.extract_value(args[1], i) for i in range(len(arguments))]
        prototype = ir.FunctionType(ir.IntType(64), [value.type for value in values])
        return builder.call(builder.inttoptr(args[0], prototype.as_pointer()), values)

    return types.int64(types.int64, types.UniTuple(types.int64, len(arguments))), generate

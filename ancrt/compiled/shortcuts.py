"""Two shortcuts through numba, which make the first start and every later one quicker.

numba optimises each function and makes machine code of it, links its source into its caller, and
does both again. Only entry points are ever run, so here the others stay as source.

Before it reads its cache, numba sets up its whole compiler, which takes half a second. Our kernels
use none of its runtime, so here that waits until something has to be compiled.

Both lean on numba's insides. With any other version than the one that is known, it works as usual.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.sigutils import normalize_signature

KNOWN = numba.version_info.short == (0, 68)


def part_options() -> dict[str, Any]:
    """Return the options of `numba.njit` for a function that only compiled code calls."""
    return {"pipeline_class": _PartCompiler} if KNOWN else {}


def cached_c_function(function: Callable[..., Any], signature: str, **options: Any) -> Any:
    """Compile or load a function, as `numba.cfunc` does with `cache=True`."""
    if not KNOWN:
        return numba.cfunc(signature, cache=True, **options)(function)
    compiled: Any = CFunc(function, normalize_signature(signature), {}, options)
    compiled._cache = _QuickCache(function)
    compiled.compile()
    return compiled


class _QuickCache(FunctionCache):
    def load_overload(self, signature: Any, target: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target)


class _PartCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *rest: Any) -> None:
        super().__init__(typing, target, _Unbuilt(target.codegen(), "part"), *rest)


class _Unbuilt(JITCodeLibrary):
    """A library that can be linked into others, and has no machine code of its own."""

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)

    def get_pointer_to_function(self, _name: str) -> int:
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _WithoutEnvironments:
    """A code generator that does not write to the global variables of machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, _name: str, _environment: Any) -> None:
        pass

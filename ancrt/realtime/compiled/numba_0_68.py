"""The shortcuts themselves. They lean on numba's insides, so only numba 0.68 may import this."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.sigutils import normalize_signature


def quickly_cached_c_function(
    function: Callable[..., Any], signature: str, options: dict[str, Any]
) -> Any:
    """Compile a C function, or load it without setting up the compiler."""
    compiled: Any = CFunc(function, normalize_signature(signature), {}, options)
    compiled._cache = _QuickCache(function)
    compiled.compile()
    return compiled


class _QuickCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        """Know a function by its source and not by its place, so that two installs share it."""
        super().__init__(function)
        source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes()).digest()
        folder = vars(config)["CACHE_DIR"]
        self._cache_file = IndexDataCacheFile(folder, self._impl.filename_base, source)

    def load_overload(self, signature: Any, target: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, target)


class PartCompiler(Compiler):
    """A compiler that leaves a function as source, for its callers to link."""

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

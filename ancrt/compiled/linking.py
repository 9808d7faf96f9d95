"""Spares the compiler from optimising each kernel once for every caller above it.

numba optimises every function and makes machine code of it, links its source into its caller, and
does both again. Only entry points are ever run, so here the others stay as source, which saves
a third of the first start. This leans on numba's insides, so other versions compile as usual.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

KNOWN_VERSION = (0, 68)


def part_options() -> dict[str, Any]:
    """Options of `numba.njit` for a function that only compiled code calls."""
    known = numba.version_info.short == KNOWN_VERSION
    return {"pipeline_class": _PartCompiler} if known else {}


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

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

KNOWN = numba.version_info.short == (0, 68)

if KNOWN:
    from ancrt.realtime.compiled import numba_0_68


def part_options() -> dict[str, Any]:
    """Return the options of `numba.njit` for a function that only compiled code calls."""
    return {"pipeline_class": numba_0_68.PartCompiler} if KNOWN else {}


def cached_c_function(function: Callable[..., Any], signature: str, **options: Any) -> Any:
    """Compile or load a function, as `numba.cfunc` does with `cache=True`."""
    if KNOWN:
        return numba_0_68.quickly_cached_c_function(function, signature, options)
    return numba.cfunc(signature, cache=True, **options)(function)

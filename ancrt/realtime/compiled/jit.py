"""The compiler's settings, and a cache that cannot go stale."""

import hashlib
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numba.extending
import platformdirs

from ancrt.realtime.compiled.shortcuts import cached_c_function, part_options

PACKAGE = Path(__file__).resolve().parents[2]
COMPILED_FOLDERS = ("realtime", "devices/virtual")

# Without numba's runtime, code that allocates does not compile. No fast-math: the vectors are
# explicit, and sums keep one order, so that the output does not depend on the block size.
_REAL_TIME: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INTERNAL: dict[str, Any] = {
    **_REAL_TIME,
    **part_options(),
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_config: Any = numba.config

kernel: Callable[[Any], Any] = numba.njit(**_INTERNAL)
"""Decorates a function that only compiled code calls."""
inlined: Callable[[Any], Any] = numba.njit(forceinline=True, **_INTERNAL)
"""Does the same for small functions, and for those that pass vectors."""
intrinsic: Callable[[Any], Any] = numba.extending.intrinsic
"""Decorates a function written in LLVM's instructions. Callers leave out its first argument."""


@cache
def entry_point(function: Callable[..., Any], signature: str) -> Any:
    """Compile `function` as a C function, or load it. It has `.address` and `.ctypes`."""
    before = _config.CACHE_DIR
    _config.CACHE_DIR = str(cache_folder())
    try:
        return cached_c_function(function, signature, **_REAL_TIME)
    finally:
        _config.CACHE_DIR = before


@cache
def cache_folder() -> Path:
    """Return the folder for compiled code, which is named after a hash of all its sources.

    numba alone would only notice a change in the entry point's own file.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in COMPILED_FOLDERS:
        for source in sorted((PACKAGE / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    root = Path(_config.CACHE_DIR or platformdirs.user_cache_dir("ancrt"))
    path = root / "kernels" / digest.hexdigest()[:16]
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return Path(tempfile.mkdtemp(prefix="ancrt-kernels-"))
    return path

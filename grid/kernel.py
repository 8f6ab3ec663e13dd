"""The one way to compile a hot loop."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol, TypeVar, cast

from numba import njit
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
_PACKAGE = __name__.partition(".")[0]
_INNER: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and release the GIL while running.

    numba keeps the code beside the source, or in the user's cache folder where that is read-only.
    """
    return _kept(function, counted=True)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes and returns no arrays itself, so needs no reference counts: quicker to compile."""
    return _kept(function, counted=False)


def _kept(function: Function, counted: bool) -> Function:
    # Always stated, since a kernel would otherwise take after the first one that calls it.
    options: dict[str, Any] = {"_nrt": counted}
    compiled: Any = njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)(function)
    try:
        compiled.enable_caching()
    except RuntimeError:  # nowhere to write: compile in every process
        return compiled
    # numba watches only a kernel's own file, so an edit to a kernel that it calls would go unnoticed.
    cache_file = compiled._cache._cache_file
    cache_file._source_stamp = _stamp(function.__module__)
    cache_file._load_index = partial(_index_or_nothing, cache_file._load_index)
    return compiled


def _index_or_nothing(load_index: Callable[[], dict[Any, Any]]) -> dict[Any, Any]:
    """An index from an earlier release may name types that have since moved. It is then compiled afresh."""
    try:
        return load_index()
    except (ImportError, AttributeError):
        return {}


def inner_kernel(function: Function) -> Function:
    """A kernel that only other kernels call, and that makes no arrays.

    With no wrapper for Python and no reference counts, it is several times quicker to compile and to call.
    """
    compiled: Any = njit(**_INNER)(function)
    return compiled


def small_kernel(function: Function) -> Function:
    """An inner kernel that is called for each bus. It is always inlined, as a call would copy its tuples of arrays."""
    compiled: Any = njit(forceinline=True, **_INNER)(function)
    return compiled


def inlined_kernel(function: Function) -> Function:
    """A part of one kernel, written into its caller before compiling.

    Each level of calls optimises everything below it again, which is slow above a whole Newton iteration.
    """
    compiled: Any = njit(inline="always")(function)
    return compiled


class _Instruction(Protocol):
    def __call__(self, *operands: Any) -> Any: ...


def instruction(define: Callable[..., Any]) -> _Instruction:
    """A function for kernels, from one that takes the operands' types and returns a signature and its LLVM code."""
    return cast(_Instruction, intrinsic(define))


@cache
def _stamp(module_name: str) -> str:
    """A digest of a module's source and of every module of ours that it takes compiled code from."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    sources = {
        getattr(value, "py_func", getattr(value, "_defn", value)).__module__
        for value in vars(module).values()
        if type(value).__module__.startswith("numba")
        or (isinstance(value, type) and issubclass(value, tuple))
    }
    for source in sorted(sources - {module_name}):
        if source.partition(".")[0] == _PACKAGE:
            digest.update(_stamp(source).encode())
    return digest.hexdigest()

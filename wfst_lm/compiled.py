"""The decorators through which every hot loop is compiled."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])
wide = cast(Callable[[int], int], np.int64)
"""Widens an index, so that a kernel is not compiled once for each type of integer."""
_PIECES: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Compile `function`, cache it on disk, and release the GIL while it runs."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither creates nor returns arrays, and so needs no reference counting.

    Counting costs an atomic write for each array passed in each call, which dominates small
    functions and makes threads that share a model queue for the same cache line.
    """
    return _compile(function, _nrt=False)


def inlined(function: Function) -> Function:
    """A piece of a lean kernel. It has no entry point of its own, so it compiles quickly."""
    _PIECES.add(function)
    register = numba.extending.register_jitable(
        _nrt=False, forceinline=True, error_model="numpy", no_cfunc_wrapper=True
    )
    return register(function)


@contextmanager
def on_compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once, if a kernel is compiled inside the block and not found in the cache."""

    class Listener(event.Listener):
        announced = False

        def on_start(self, started: Any) -> None:
            ours = started.data["dispatcher"].py_func.__module__.startswith(__package__)
            if ours and not self.announced:
                self.announced = True
                announce()

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compile(function: Function, **options: Any) -> Function:
    # Numba's cache notices edits to a kernel's own file only. Its file name comes from the
    # qualified name, so a digest there makes it notice edits to the kernels that it calls too.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    options |= {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


@cache
def _digest(module_name: str) -> str:
    """Hash a module's source together with that of the modules whose kernels it imports."""
    module = sys.modules[module_name]
    callees = {
        value.__module__
        for value in vars(module).values()
        if numba.extending.is_jitted(value) or (inspect.isfunction(value) and value in _PIECES)
    }
    digest = hashlib.sha256(Path(str(module.__file__)).read_bytes())
    digest.update("".join(map(_digest, sorted(callees - {module_name}))).encode())
    return digest.hexdigest()[:8]

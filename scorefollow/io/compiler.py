"""The first run's compile, shared among the cores.

Numba compiles a kernel when it is first called, one at a time. So the work is first gone through as a dry run, in which
a kernel that is not in the cache is only noted. Child processes then compile those into the cache, side by side.
Whatever the dry run misses, or a child fails at, is compiled in the usual way.
"""

import contextlib
import importlib
import inspect
import os
import pickle
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeVar, get_args, get_origin

import numpy as np
from numba.core import event
from numba.extending import is_jitted

from scorefollow.base.compiled import Floats, Ints, as_callee
from scorefollow.io.worker import child_command, child_environment

Built = TypeVar("Built")
Call = tuple[str, str, tuple[Any, ...]]  # a kernel's module, its name, and its arguments' types
_MOST_PROCESSES = 6  # each takes about 300 MB, and more would only wait for the largest module


def compiled_together(build: Callable[[], Built], *others: Callable[[], object]) -> Built:
    """What `build` returns. If it needs compiling, the kernels of `others` are compiled too.

    `build` may be called twice, and must store nothing, since its first results may be blanks.
    """
    if _cores() == 1:
        return build()
    with _dry_run() as missing:
        try:
            built = build()
            if not missing:
                return built
        except Exception:
            if not missing:
                raise
        for other in others:
            with contextlib.suppress(Exception):  # the stand-ins' zeros may make no sense to it
                other()
    _compile_apart(list(missing))
    return build()


class _NotCachedError(Exception):
    pass


class _Misses(event.Listener):
    """Stops each compile that this thread begins, and notes it."""

    def __init__(self, kernels: set[Any]) -> None:
        self.calls: dict[Call, None] = {}
        self._kernels, self._thread = kernels, threading.get_ident()

    @property
    def here(self) -> bool:
        return threading.get_ident() == self._thread

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        if self.here and kernel in self._kernels:
            self.calls[kernel.py_func.__module__, kernel.py_func.__name__, tuple(started.data["args"])] = None
            raise _NotCachedError

    def on_end(self, ended: Any) -> None:
        pass


@contextlib.contextmanager
def _dry_run() -> Iterator[dict[Call, None]]:
    """Numba calls a kernel's `_compile_for_args` for types that it has not loaded, and then calls what that returns."""
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("scorefollow.")]
    kernels = {k for module in modules for k in _kernels(module).values() if k.stats.cache_path}
    misses = _Misses(kernels)
    with np.errstate(all="ignore"), event.install_listener("numba:compile", misses):
        try:
            for kernel in kernels:
                kernel._compile_for_args = partial(_load_or_stand_in, kernel, kernel._compile_for_args, misses)
            yield misses.calls
        finally:
            for kernel in kernels:
                vars(kernel).pop("_compile_for_args", None)


def _load_or_stand_in(kernel: Any, load: Callable[..., Any], misses: _Misses, *arguments: Any) -> Any:
    with contextlib.suppress(_NotCachedError):
        loaded = load(*arguments)
        if not (
            misses.calls and misses.here
        ):  # after a stand-in, a real kernel might index with what was never computed
            return loaded
    return lambda *_: _blank(inspect.signature(kernel.py_func).return_annotation)


def _blank(kind: Any) -> Any:
    """A result of the type that a kernel is annotated with."""
    if kind in (Ints, Floats):
        return np.zeros(0, np.int64 if kind == Ints else np.float64)
    if get_origin(kind) is tuple:
        return tuple(map(_blank, get_args(kind)))
    return kind() if kind in (int, float, bool) else None


def _kernels(module: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(module).items() if is_jitted(value)}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _shares(calls: list[Call]) -> list[list[Call]]:
    """A module's kernels stay together, since they share callees. The size of their code stands for their cost."""
    by_module: dict[str, list[Call]] = defaultdict(list)
    for call in calls:
        by_module[call[0]].append(call)
    sizes = {m: sum(len(k.py_func.__code__.co_code) for k in _kernels(sys.modules[m]).values()) for m in by_module}
    shares: list[list[str]] = [[] for _ in range(min(_cores(), _MOST_PROCESSES, len(sizes)))]
    for module in sorted(sizes, key=lambda module: -sizes[module]):
        min(shares, key=lambda share: sum(sizes[other] for other in share)).append(module)
    return [[call for module in share for call in by_module[module]] for share in shares]


def _compile_apart(calls: list[Call]) -> None:
    options: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    children = []
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        for share in _shares(calls):
            child = stack.enter_context(subprocess.Popen(child_command(__name__), env=child_environment(), **options))
            stack.callback(child.kill)
            children.append(child)
            assert child.stdin
            child.stdin.write(pickle.dumps(share))
            child.stdin.close()
        for child in children:
            child.wait()


def main() -> None:
    calls: list[Call] = pickle.load(sys.stdin.buffer)
    modules = {name: importlib.import_module(name) for name, _, _ in calls}
    wanted = [(getattr(modules[module], name), types) for module, name, types in calls]
    for module in modules.values():
        vars(module).update({name: as_callee(kernel.py_func) for name, kernel in _kernels(module).items()})
    for kernel, types in wanted:
        kernel.compile(types)
    os._exit(0)  # Numba takes a second to put its things away


if __name__ == "__main__":
    main()

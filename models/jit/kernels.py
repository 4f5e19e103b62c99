"""The two decorators for compiled code, and a cache that cannot go stale.

Numba's own cache misses a change to a callee in another file. Here the cache folder is named by
a hash of the entry point's whole top-level subpackage and of this one, so any edit or upgrade
leads to a new folder. Only files that mention `numba` or `models.jit` count, so a kernel must take
its callees and constants from such files in its own subpackage.
"""

import copy
import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching, codegen, compiler, types
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call. It cannot allocate arrays."""
    dispatcher = numba.njit(
        _nrt=False,
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
        error_model="numpy",
        pipeline_class=_LinkOnly,
    )(function)
    if not numba.config.DISABLE_JIT:
        _ignore_literals(dispatcher)
    return cast(Function, dispatcher)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether the first call of this entry point will find its machine code ready."""
    if numba.config.DISABLE_JIT:
        return True
    dispatcher = cast(Any, function)
    return bool(dispatcher.overloads or dispatcher._cache.fits(dispatcher.targetctx.codegen()))


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _LinkOnly(compiler.Compiler):
    """Leaves optimising and machine code to the entry point that links the kernel in.

    Numba would do both for each kernel with all its callees, which takes most of its time.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        generator = copy.copy(self.state.targetctx.codegen())
        generator.set_env = lambda name, environment: None
        self.state.library = _UnfinishedLibrary(generator, function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


def _ignore_literals(dispatcher: Any) -> None:
    """Numba would compile a callee once more for each constant that it is passed."""
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: resolve(
        tuple(types.unliteral(arg) for arg in args), keywords
    )


@cache
def _cache_folder(package: Path) -> str:
    digest = hashlib.sha256(
        f"{numba.__version__} {sys.version} {numba.config.BOUNDSCHECK}".encode()
    )
    for folder in (Path(__file__).parent, package):
        for source in sorted(folder.rglob("*.py")):
            text = source.read_bytes()
            if folder != package or b"numba" in text or b"models.jit" in text:
                digest.update(text)
    name = f"{package.name}-{digest.hexdigest()[:20]}"
    root = os.environ.get("DISPATCHER_CACHE") or platformdirs.user_cache_dir("rail-dispatcher")
    folder = Path(root, name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        # A private folder, since loading a cache runs its code.
        return tempfile.mkdtemp(prefix=f"{name}-")
    return str(folder)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = inspect.getfile(function)
        depth = max(function.__module__.count(".") - 2, 0)
        self._package = Path(self._py_file).parents[depth]

    def get_cache_path(self) -> str:
        return _cache_folder(self._package)

    def get_source_stamp(self) -> int:
        return 0

    def get_disambiguator(self) -> str:
        return "0"

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        return cls(py_func)


class _Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own first imports its whole compiler, which takes a second and is not needed.
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def fits(self, generator: Any) -> bool:
        return any(key[1] == generator.magic_tuple() for key in self._cache_file._load_index())

"""Tells the user why the first start is slow."""

import sys


def compile_engine() -> None:
    from models.engine.solver import compile_kernels

    notice = "Compiling the engine. This happens once, and takes under a minute."
    compile_kernels(lambda: print(notice, file=sys.stderr, flush=True))

"""Keeps a process that runs for weeks from holding on to memory that it has freed."""

import ctypes
import sys


def return_free_memory() -> None:
    """glibc keeps freed pages that lie between used ones, which adds up day by day."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)

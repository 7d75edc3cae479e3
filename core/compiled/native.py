"""Turns LLVM's language into a function that Python can call. llvmlite is loaded on first need."""

import ctypes
import functools
import sys
from collections.abc import Callable
from typing import Any

from core.compiled.llvm import LIBRARY

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)


@functools.cache
def binding() -> Any:
    """Return llvmlite, ready to compile; None where it is not installed or the system forbids running new code."""
    try:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        llvm.check_jit_execution()
        maths = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        for name in LIBRARY:
            address = ctypes.cast(getattr(maths, name), ctypes.c_void_p).value
            llvm.add_symbol(f"maths.{name}", address)
    except (ImportError, OSError, AttributeError):
        return None
    return llvm


def compiled(text: str, optimised: bool) -> Callable[[int, int, int], int]:
    """Return the function `kernel` of `text`. Optimised, it runs twice as fast but compiles five times slower."""
    llvm = binding()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system
        features = ""
    relocation = "static" if target.name.startswith("x86") else "default"
    machine = target.create_target_machine(llvm.get_host_cpu_name(), features, int(optimised), relocation, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text, llvm.create_context()), machine)
    engine.finalize_object()
    function: Any = _SIGNATURE(engine.get_function_address("kernel"))
    function.engine = engine  # which owns the code
    return function

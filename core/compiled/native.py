"""Machine code made callable. That takes llvmlite alone, which loads in a fraction of the time that numba does.

Run as a script it loads the code on its standard input, which shows that doing so is safe before anyone else tries.
"""

import ctypes
import sys
from collections.abc import Callable
from typing import Any

ENTRY = "kernel"
_engines: list[Any] = []  # which own the code


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(
        llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=3, reloc=relocation, jit=True
    )


def platform() -> str:
    """All that code must have been made for, to be run here."""
    import llvmlite
    import llvmlite.binding as llvm

    features = llvm.get_host_cpu_features().flatten()
    return f"{llvmlite.__version__} {llvm.get_process_triple()} {llvm.get_host_cpu_name()} {features}"


def load(code: bytes) -> Callable[[int, int, int], int]:
    """The kernel in an object file: a function of the address of its tables, and of two rows."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    if not (address := engine.get_function_address(ENTRY)):
        raise RuntimeError("the compiled code has no kernel.")
    return ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)(address)


if __name__ == "__main__":
    load(sys.stdin.buffer.read())

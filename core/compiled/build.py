"""Compiles one kernel. It runs as a process of its own, as numba would hold Python's lock for seconds.

It reads a request as one line of JSON, and writes the machine code to its standard output and to the cache.
"""

import contextlib
import gc
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable
from numba.np.arrayobj import populate_array

from core.compiled import library, native
from core.compiled.kernels import given, memory

# Without numba's runtime and without exceptions, the code needs nothing but the C library.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}
_LONGEST = 300  # seconds


def _teach_array(function: Any, arguments: tuple[Any, ...], address: Callable[..., Any]) -> None:
    """Make `function` give an array whose shape is its last argument, at the `address` made from the others."""

    def typed(shape: Any) -> Any:
        return types.Array(types.float64, len(shape), "C")

    type_callable(function)(lambda _: (lambda tables, table, k, shape: typed(shape)) if arguments else typed)

    @lower_builtin(function, *arguments, types.BaseTuple)
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        shape, item = cgutils.unpack_tuple(builder, values[-1]), cgutils.intp_t(8)
        strides = [builder.mul(shape[1], item), item] if len(shape) == 2 else [item]
        data = address(builder, *values[:-1])
        populate_array(array, data=data, shape=shape, strides=strides, itemsize=item, meminfo=None)
        return array._getvalue()


def _teach_memory() -> None:
    """Rows become pointers; scratch goes on the stack, from where the optimiser can move it into registers."""
    size, double = max(given.N, given.M), ir.DoubleType()
    room = (2 * size + 1) * size

    def row_address(builder: Any, tables: Any, table: Any, k: Any) -> Any:
        entry = builder.gep(tables, [builder.add(table, table)])
        first, stride = builder.load(entry), builder.load(builder.gep(entry, [cgutils.intp_t(1)]))
        return builder.inttoptr(builder.add(first, builder.mul(k, stride)), double.as_pointer())

    _teach_array(memory.row, (types.CPointer, types.Integer, types.Integer), row_address)
    for function, count in ((memory.scratch, room), (memory.large_scratch, 7 * room)):
        _teach_array(function, (), lambda builder, count=count: cgutils.alloca_once(builder, double, size=count))


def intermediate(kernel: str, source: str) -> str:
    """The kernel in LLVM's language."""
    run = library.prepare(kernel, source)
    _teach_memory()
    modules = [module for name, module in sys.modules.items() if name.startswith("core.compiled.kernels.")]
    functions = {value for module in modules for value in vars(module).values() if isinstance(value, FunctionType)}
    for function in functions - {memory.row, memory.scratch, memory.large_scratch}:
        register_jitable(**_OPTIONS, no_cfunc_wrapper=True)(function)
    signature = types.int64(types.CPointer(types.int64), types.int64, types.int64)
    compiled = numba.cfunc(signature, **_OPTIONS)(lambda tables, a, b: run(tables, a, b))
    return compiled.inspect_llvm().replace(compiled.native_name, native.ENTRY)


def optimised(text: str) -> bytes:
    """An object file with the kernel alone. Once all is inlined the sizes are known, and the loops are unrolled."""
    module = llvm.parse_assembly(text)
    for part in (*module.functions, *module.global_variables):
        if part.name != native.ENTRY and not part.is_declaration:
            part.linkage = "internal"
            if part.is_function:
                part.add_function_attribute("alwaysinline")
    machine = native.target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.slp_vectorization, tuning.loop_vectorization = True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return machine.emit_object(module)


def _end_with_parent() -> None:
    """Its end closes the standard input. On Windows a waiting read would block the loading of SciPy's libraries."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            import _winapi
            import msvcrt

            while True:
                _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))
                time.sleep(0.1)
        os.read(0, 1)
    os._exit(1)


def main() -> None:
    gc.disable()
    request = json.loads(sys.stdin.buffer.readline())
    if request["attached"]:
        threading.Thread(target=_end_with_parent, daemon=True).start()
    limit = threading.Timer(_LONGEST, os._exit, (1,))
    limit.daemon = True
    limit.start()
    code = optimised(intermediate(request["kernel"], request["source"]))
    subprocess.run([sys.executable, "-P", native.__file__], input=code, check=True, stdout=subprocess.DEVNULL)
    library.store(Path(request["path"]), code)
    with contextlib.suppress(OSError):  # nobody is waiting any more
        sys.stdout.buffer.write(library.sealed(code))
        sys.stdout.buffer.flush()
    os._exit(0)


if __name__ == "__main__":
    main()

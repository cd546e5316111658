"""The kernels as one object file, which loads without Numba: in a tenth of the time, and with less memory."""

import ctypes
import re
import struct
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from loadweave import lifetime

_ENTRY = "loadweave_solve_homes"
_ABORT = "loadweave_abort_"
_HEADER = struct.Struct("<Q")  # The size of a thread's workspace.
_LLVM_OPTIONS = ("-force-vector-interleave=1", "-unroll-runtime=false")
"""Most loops run over a day's slots or a curve's few points, and would end before an unrolled body began."""
_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


class Loaded(NamedTuple):
    solve: Callable[..., None]
    """It releases the GIL."""
    workspace_bytes: int
    engine: object
    """Owns the code."""


def build() -> bytes:
    llvm, machine = _target()
    for option in _LLVM_OPTIONS:
        llvm.set_option("", option)
    from loadweave_household.fast import entry

    compiled: Any = entry.solve_homes
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = _ENTRY
        elif not function.is_declaration:
            function.linkage = "internal"
    for variable in module.global_variables:
        if not variable.is_declaration:
            variable.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    # Only a failed check of an index, where NUMBA_BOUNDSCHECK asks for them, calls back into Numba.
    for number, function in enumerate(module.functions):
        if function.is_declaration and function.name.startswith(("numba_", "NRT_", "Py")):
            function.name = f"{_ABORT}{number}"
    return _HEADER.pack(entry.WORKSPACE.itemsize) + machine.emit_object(module)


def load(built: bytes) -> Loaded:
    llvm, machine = _target()
    for name in set(re.findall(rf"{_ABORT}\d+".encode(), built)):
        llvm.add_symbol(name.decode(), ctypes.cast(ctypes.CDLL(None).abort, ctypes.c_void_p).value)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(built[_HEADER.size :]))
    engine.finalize_object()
    [workspace_bytes] = _HEADER.unpack_from(built)
    return Loaded(_SIGNATURE(engine.get_function_address(_ENTRY)), workspace_bytes, engine)


def _target() -> tuple[Any, Any]:
    """LLVM, and this very processor."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system, and the processor's name then implies them.
        features = ""
    target = llvm.Target.from_triple(llvm.get_process_triple())
    options = {"opt": 3, "reloc": "pic", "codemodel": "small", "jit": True}
    return llvm, target.create_target_machine(llvm.get_host_cpu_name(), features, **options)


if __name__ == "__main__":
    lifetime.follow_parent()
    sys.stdout.buffer.write(build())

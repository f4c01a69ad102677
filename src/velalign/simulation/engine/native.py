"""Compile each kernel once per machine, and load it without importing numba.

numba's own cache serves stale code when a callee in another file changes, and importing numba
would be most of a job's start-up. So the machine code is kept here, under a digest of all the
kernel source, the compiler and the CPU.
"""

import ctypes
import hashlib
import os
import struct
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from velalign.base.digests import code_digest, digest
from velalign.base.files import atomic, cache_folder
from velalign.base.sources import KERNEL

Kernel = Callable[[bytes, bytes, bytes, int, int], int]
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
_ENTRY = "velalign_kernel"
_CHECKSUM_BYTES = 32
KERNEL.digest()  # now, while the files are those that this process imported


def cpu() -> tuple[str, str]:
    """The name and features to compile for: the host's, unless numba's variables say otherwise."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES")
    if name:
        return name, features or ""
    with suppress(RuntimeError):  # LLVM cannot list the features on every platform
        features = llvm.get_host_cpu_features().flatten() if features is None else features
    return llvm.get_host_cpu_name(), features or ""


@cache
def _versions() -> tuple[str, str]:
    return version("numba"), version("llvmlite")


def compiler() -> tuple[str, ...]:
    """All but the source that decides a kernel's machine code, and so the last bits of a result."""
    return *_versions(), llvm.get_process_triple(), *cpu()


def target_machine() -> llvm.TargetMachine:
    """LLVM's code generator for `cpu()`."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = cpu()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(name, features, opt=3, codemodel="jitdefault", jit=True)


def standalone_module(function: Any) -> llvm.ModuleRef:
    """A numba C function's code, less whatever it never calls."""
    module = llvm.parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = _ENTRY
    for symbol in (*module.functions, *module.global_variables):
        if symbol.name != _ENTRY and not symbol.is_declaration:
            symbol.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    builder = llvm.create_pass_builder(target_machine(), llvm.create_pipeline_tuning_options())
    passes.run(module, builder)
    return module


def machine_code(function: Any) -> bytes:
    """A numba C function as an object file."""
    module = standalone_module(function)
    declared = (symbol.name for symbol in module.functions if symbol.is_declaration)
    if outside := [name for name in declared if not name.startswith("llvm.")]:
        # It would run here, and crash a process that loads it without numba.
        raise TypeError(f"a kernel must not raise or call out, and this one needs {outside}")
    return target_machine().emit_object(module)


def link(code: bytes) -> Kernel:
    """Load an object file. Calls to the kernel free the GIL."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    kernel: Any = _PROTOTYPE(engine.get_function_address(_ENTRY))
    kernel.engine = engine  # the code lives only as long as its engine
    return kernel


def _packed(members: Any) -> bytes:
    """A named tuple as a C struct: the numbers that it annotates as such, and arrays' addresses."""

    def pack(value: Any, kind: Any) -> bytes:
        if kind in (int, float):
            return struct.pack("q" if kind is int else "d", value)
        return _packed(value) if isinstance(value, tuple) else struct.pack("P", value.ctypes.data)

    return b"".join(map(pack, members, type(members).__annotations__.values()))


def bind(kernel: Kernel, work: Any, constants: Any, record: Any) -> Callable[[int, int], int]:
    """The kernel as a function of (step, stop)."""
    bound: Any = partial(kernel, _packed(work), _packed(constants), _packed(record))
    bound.arrays = work, record  # they must outlive their addresses
    return bound


def _compile(variant: Hashable, module: str) -> bytes:
    build = import_module(module).build
    if KERNEL.digest_now() != KERNEL.digest():  # or new code would be kept under the old name
        raise OSError("velalign's source changed after it was imported; start again")
    return machine_code(build(variant))


def _read_intact(path: Path) -> bytes | None:
    with suppress(OSError):
        stored = path.read_bytes()
        checksum = stored[:_CHECKSUM_BYTES]
        code = stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() == checksum:
            return code
    return None


def _compile_and_keep(variant: Hashable, module: str, path: Path) -> bytes:
    code = None
    # A cache that cannot be written must not stop the run. Jobs that start together take turns.
    with suppress(OSError), atomic(path) as unfinished:
        code = _read_intact(path) or _compile(variant, module)
        unfinished.write_bytes(hashlib.sha256(code).digest() + code)
    return code or _compile(variant, module)


@cache
def load(
    variant: Hashable, module: str = "velalign.simulation.kernel", sources: tuple[Path, ...] = ()
) -> Kernel:
    """What `module.build(variant)` compiles. `sources` are its files outside this package."""
    code = KERNEL.digest(), module, code_digest(sources, numbers_only=True), repr(variant)
    path = cache_folder() / f"{digest(*code, *compiler())}.kernel"
    return link(_read_intact(path) or _compile_and_keep(variant, module, path))

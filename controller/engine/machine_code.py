"""Compiles a function once for each machine, keeps its machine code, and loads it.

Loading needs only LLVM's linker, and takes a tenth of the time that importing numba would.
"""

import fcntl
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from hashlib import sha256
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import Any

log = logging.getLogger("slotmesh.engine")

_LIBRARY_FUNCTIONS = {"log", "exp", "pow", "fmod", "sqrt", "floor", "ceil", "trunc", "rint"}
"""All that compiled code may call, since every process has them."""
_MOST_FILES = 200
_OURS = re.compile(r"[0-9a-f]{32}\.(o|o\.lock|\d+)")
_CHECKSUM = 32

_loaded: dict[str, tuple[int, Any]] = {}
"""By name: the code's address, and the linker that owns its memory."""
_loading = Lock()


class CompileError(Exception):
    """Its text is a clause that says why."""


def loop_address() -> int:
    return _address("", "the engine", lambda: import_module(f"{__package__}.native.loop").play)


def policy_address(source: str, policy: str) -> int:
    """`source` is a `Translation`'s."""

    def hooks() -> Any:
        names: dict[str, Any] = {"__name__": f"{__package__}.translated"}
        for module in "values", "views", "draining", "class_weights":
            names |= vars(import_module(f"{__package__}.native.{module}"))
        exec(compile(source, "<translated policy>", "exec"), names)
        return names["hooks"]

    return _address(source, f"the policy {policy[:80]}", hooks)


def is_compiled(source: str = "") -> bool:
    """Of a policy's source, or else of the loop."""
    name = _name_of(source)
    return name in _loaded or any((folder / name).is_file() for folder in _folders())


def _address(source: str, what: str, function: Callable[[], Any]) -> int:
    name = _name_of(source)
    with _loading, ExitStack() as locks:
        if name not in _loaded:
            if not (code := _stored(name)):
                folder = _locked_folder(name, locks)
                code = _stored(name)  # another job may have compiled it during the wait
            if not code:
                log.warning("Compiling %s. This is done once, and kept for later commands.", what)
                code = _compile(function)
                if folder:
                    _store(folder / name, code)
            _loaded[name] = _link(code)
        return _loaded[name][0]


def _name_of(source: str) -> str:
    return sha256(_toolchain() + source.encode()).hexdigest()[:32] + ".o"


@cache
def _toolchain() -> bytes:
    """All else that the code depends on: our own source, numba, and this processor."""
    digest, product = sha256(), Path(__file__).parents[2]
    for folder in "controller/engine", "controller/emulation", "nodes":
        for path in sorted((product / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    digest.update(repr([version("numba"), version("llvmlite"), *_processor()]).encode())
    return digest.digest()


def _processor() -> tuple[str, str, str]:
    from llvmlite import binding

    features = ""
    with suppress(RuntimeError):  # not every system tells
        features = binding.get_host_cpu_features().flatten()
    return binding.get_process_triple(), binding.get_host_cpu_name(), features


def _target() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    triple, name, features = _processor()
    return binding.Target.from_triple(triple).create_target_machine(name, features, jit=True)


def _compile(function: Callable[[], Any]) -> bytes:
    """Gives the function's name in the object code, a line end, and that code."""
    from llvmlite import binding

    try:
        text, symbol = import_module(f"{__package__}.native.lowering").instructions(function())
    except Exception as error:  # numba may be broken, or too new for us
        cause = next(iter(str(error).splitlines()), "")[:200]
        logging.getLogger(__name__).debug("numba failed.", exc_info=True)
        raise CompileError(f"numba failed with {type(error).__name__}: {cause}") from error
    module = binding.parse_assembly(text)
    for needed in module.functions:
        is_outside = needed.is_declaration and not needed.name.startswith("llvm.")
        if is_outside and needed.name not in _LIBRARY_FUNCTIONS:
            raise CompileError(f"numba's code needs its helper {needed.name}")
    code: bytes = _target().emit_object(module)
    return f"{symbol}\n".encode() + code


def _link(code: bytes) -> tuple[int, Any]:
    from llvmlite import binding

    symbol, _, body = code.partition(b"\n")
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), _target())
    linker.add_object_file(binding.ObjectFileRef.from_data(body))
    linker.finalize_object()
    return linker.get_function_address(symbol.decode()), (linker, body)


def _folders() -> Iterator[Path]:
    """The code is run, so a folder that another user could write to is passed over."""
    if chosen := os.environ.get("SLOTMESH_CACHE"):
        usual = Path(os.path.expanduser(chosen))
    else:
        usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "slotmesh")
    for folder in usual / "engine", Path(tempfile.gettempdir(), f"slotmesh-engine-{os.getuid()}"):
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            status = folder.lstat()
            if status.st_uid in (0, os.getuid()) and not status.st_mode & 0o022:
                yield folder
                if os.access(folder, os.W_OK):
                    return


def _stored(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if sha256(code := stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                with suppress(OSError):
                    (folder / name).touch()  # what was used longest ago is removed first
                return code
    return None


def _locked_folder(name: str, locks: ExitStack) -> Path | None:
    """One that can be written to, once no other process is compiling the same code for it."""
    for folder in _folders():
        with suppress(OSError):
            lock = locks.enter_context((folder / f"{name}.lock").open("wb"))
            with suppress(OSError):  # with no locks, the work is only done twice
                fcntl.flock(lock, fcntl.LOCK_EX)
            return folder
    return None


def _store(path: Path, code: bytes) -> None:
    with suppress(OSError):  # it is compiled again next time
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(sha256(code).digest() + code)
        draft.replace(path)
        ours = (file for file in path.parent.iterdir() if _OURS.fullmatch(file.name))
        for old in sorted(ours, key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()

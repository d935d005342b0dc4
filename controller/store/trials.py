"""The trials of `--slots auto`. Each is an experiment in a folder of its own, within the user's."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from ...nodes.errors import InputError, SlotmeshError
from .checksums import fingerprint
from .folder import Folder, open_folder
from .manifest import Design
from .reading import check_contained, read_manifest, run_files


def _name(design: Design) -> str:
    return f"pilot-{design.fingerprint[:8]}"


@contextmanager
def open_trial(out: Path, design: Design, note: Callable[[str], None]) -> Iterator[Folder]:
    path = out / _name(design)
    if path.is_symlink():
        raise InputError(f"{path}: is a symbolic link. Remove it, or choose another --out.")
    try:
        with open_folder(path, note) as folder:
            yield folder
    finally:
        with suppress(OSError):
            path.rmdir()  # if no run was stored


def stored_trials(out: Path) -> dict[Path, Design]:
    """A folder is one only if it has the very name that its own design gives it."""
    trials = {}
    for path in sorted(out.glob("pilot-*")):
        with suppress(InputError):
            check_contained(path, ())
            design = read_manifest(path).design
            if path.name == _name(design) and not path.is_symlink():
                trials[path] = design
    return trials


def check_trials(out: Path, describe: Callable[[], Design]) -> None:
    """Refuse a folder in which the search of another experiment is waiting to be resumed."""
    if trials := [design for path, design in stored_trials(out).items() if run_files(path)]:
        asked = describe()
        if all(differences := [_difference(trial, asked) for trial in trials]):
            raise InputError(
                f"--out: {out} holds the trial runs of a different experiment ({differences[0]}). "
                "Choose another folder."
            )


def remove_trials(out: Path, asked: Design, note: Callable[[str], None]) -> None:
    for path, trial in stored_trials(out).items():
        if not _difference(trial, asked):
            with suppress(SlotmeshError), open_folder(path, note) as folder:
                folder.erase()


def _difference(trial: Design, asked: Design) -> str | None:
    """Its length is its own, and a plug-in may have been mended since."""
    code = fingerprint({name: asked.code.get(name, {}) for name in trial.policies})
    alike = replace(trial, slots=asked.slots, warmup=asked.warmup, policy_code=code)
    return alike.difference(asked, may_grow=True)

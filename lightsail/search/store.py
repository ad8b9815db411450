"""The directory of a search. Every file is written whole, so a run can be killed at any moment.

run.json            the format and the settings
starts/00007.json   one finished start, and beside it 00007.toml if it found a damped sail
proofs/00007.json   the flights and the yield of that sail; apart, so that format 1 can have them
best.toml           the best verified design
.lock               held by the running search; the system lets go of it when that ends or dies
"""

import errno
import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from lightsail.base.errors import InputError
from lightsail.files.design_file import load_design, save_design
from lightsail.files.output import write_atomic
from lightsail.search.proof import Proof
from lightsail.search.settings import Settings
from lightsail.search.start import Start
from lightsail.search.verification import Verification

FORMAT = 2  # It adds the scorecard's goal and real materials. Other searches are written as 1.
_SINCE_2 = {"goal", "material", "sail_width_m", "payload_g", "emissivity"}


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({error}); restore or delete it") from error


def _unwritable(directory: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {directory}: {error.strerror}; choose another place")


def stored_settings(directory: Path) -> dict[str, Any]:
    """What run.json says, or nothing for a new search."""
    manifest = directory / "run.json"
    return _read(manifest) if os.path.isfile(manifest) else {}


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Make the directory, and keep other searches out of it."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(directory, error) from error
    lock = FileLock(directory / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"another search is running in {directory}; wait for it, or choose another directory"
        ) from None
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOLCK, errno.ENOTSUP):
            raise _unwritable(directory, error) from error
        warnings.warn(
            f"the file system of {directory} has no locks; run only one search there at a time",
            stacklevel=5,
        )
    try:
        yield
    finally:
        lock.release()


def _described(settings: Settings) -> dict[str, Any]:
    unused = {"proofs", "file"} | (set() if settings.goal else _SINCE_2)
    fields = asdict(
        settings, dict_factory=lambda pairs: {k: v for k, v in pairs if k not in unused}
    )
    if settings.mission.weighed:
        fields["mission"]["mass_g"] = None
    goal = fields.pop("goal", {})
    return {"format": FORMAT if goal else 1, **fields, **goal}


def open_run(directory: Path, settings: Settings) -> list[Start]:
    """Create the run, or check that it is this one. Returns the starts that it already holds."""
    description = json.dumps(_described(settings), indent=2, default=str)
    manifest = directory / "run.json"
    if manifest.is_file():
        stored = _read(manifest)
        if stored.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"{manifest} has format {stored.get('format')}; upgrade lightsail to read it"
            )
        for key, value in json.loads(description).items():
            if key != "format" and stored.get(key) != value:
                was = f"another {key}" if isinstance(value, dict) else f"{key} = {stored.get(key)}"
                raise InputError(
                    f"{manifest} belongs to a search with {was}; repeat its settings to resume "
                    "it, or choose another directory"
                )
    elif (directory / "best.toml").exists() or any(directory.glob("starts/*.json")):
        raise InputError(f"{directory} holds results but no run.json; choose another directory")
    try:
        (directory / "starts").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(directory, error) from error
    write_atomic(manifest, description + "\n")
    return [_load_start(path) for path in sorted(directory.glob("starts/[0-9]*.json"))]


def _proof_path(start_path: Path) -> Path:
    return start_path.parents[1] / "proofs" / start_path.name


def _load_start(path: Path) -> Start:
    fields = _read(path)
    try:
        if proved := _proof_path(path).exists():
            fields["proof"] = Proof(**_read(_proof_path(path)))
        if fields["verification"]:
            fields["verification"] = Verification(**fields["verification"])
        found = proved or fields["estimate"] is not None
        design = load_design(path.with_suffix(".toml")) if found else None
        return Start(design=design, **fields)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not the record of a start; delete it to run it again"
        ) from error


def save_start(directory: Path, start: Start) -> None:
    """The JSON file comes last: a start is finished once that exists, and has no error."""
    path = directory / "starts" / f"{start.index:05d}.json"
    if start.design:
        save_design(start.design, path.with_suffix(".toml"))
    fields = asdict(start)
    del fields["design"]
    if proof := fields.pop("proof"):
        _proof_path(path).parent.mkdir(exist_ok=True)
        write_atomic(_proof_path(path), json.dumps(proof, indent=2) + "\n")
    else:  # One may be left from a start that was killed, or deleted to be run again.
        _proof_path(path).unlink(missing_ok=True)
    write_atomic(path, json.dumps(fields, indent=2) + "\n")

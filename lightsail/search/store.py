"""The directory of a search. Every file is written whole, so a run can be killed at any moment.

run.json            the format and the settings
starts/00007.json   one finished start, and beside it 00007.toml if it found a damped sail
best.toml           the best verified design
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lightsail.base.errors import InputError
from lightsail.files.design_file import load_design, save_design
from lightsail.files.output import write_atomic
from lightsail.search.settings import Settings, Start
from lightsail.search.verification import Verification

FORMAT = 1
_UNUSED = {"material", "sail_width_m", "payload_g", "emissivity"}  # By any search of this format.


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path} cannot be read ({error}); restore or delete it") from error


def open_run(directory: Path, settings: Settings) -> list[Start]:
    """Create the run, or check that it is this one. Returns the starts that it already holds."""
    fields = asdict(
        settings, dict_factory=lambda pairs: {k: v for k, v in pairs if k not in _UNUSED}
    )
    description = json.dumps({"format": FORMAT, **fields}, indent=2, default=str)
    manifest = directory / "run.json"
    if manifest.is_file():
        stored = _read(manifest)
        if stored.get("format") != FORMAT:
            raise InputError(
                f"{manifest} has format {stored.get('format')}; upgrade lightsail to read it"
            )
        for key, value in json.loads(description).items():
            if stored.get(key) != value:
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
        raise InputError(
            f"cannot write {directory}: {error.strerror}; choose another place"
        ) from error
    write_atomic(manifest, description + "\n")
    return [_load_start(path) for path in sorted(directory.glob("starts/[0-9]*.json"))]


def _load_start(path: Path) -> Start:
    fields = _read(path)
    try:
        if fields["verification"]:
            fields["verification"] = Verification(**fields["verification"])
        design = None if fields["estimate"] is None else load_design(path.with_suffix(".toml"))
        return Start(design=design, **fields)
    except (KeyError, TypeError) as error:
        raise InputError(
            f"{path} is not the record of a start; delete it to run it again"
        ) from error


def save_start(directory: Path, start: Start) -> None:
    """The JSON file comes last: a start counts as finished once that exists."""
    path = directory / "starts" / f"{start.index:05d}.json"
    if start.design:
        save_design(start.design, path.with_suffix(".toml"))
    fields = asdict(start)
    del fields["design"]
    write_atomic(path, json.dumps(fields, indent=2) + "\n")

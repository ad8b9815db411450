"""Run the changes of one file of `targets/`."""

import tomllib
from importlib import import_module
from pathlib import Path

TARGETS = {path.stem: path for path in sorted(Path(__file__).with_name("targets").glob("*.toml"))}


def try_changes(name: str, every: bool, match: str) -> list[tuple[str, str]]:
    """Each change to one target, as its outcome and a line that describes it."""
    target = tomllib.loads(TARGETS[name].read_text("utf-8"))
    reasons = {entry["change"]: entry["why"] for entry in target.get("equivalent", [])}
    kind = import_module("mutants.library" if "modules" in target else "mutants.chapters")
    results = []
    for change, noticed in kind.mutate(name, target, every, match):
        outcome = "noticed" if noticed else "equivalent" if change in reasons else "SURVIVED"
        line = f"{outcome:10}  {name}: {change}  [{noticed or reasons.get(change, 'by nothing')}]"
        print(line, flush=True)
        results.append((outcome, line))
    return results

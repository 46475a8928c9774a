"""Whether results are what the configuration and the code at hand would give."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from unshuffle import __version__
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.jobs.fingerprint import experiment_code, fingerprint
from unshuffle.replication.jobs.outline import Outline
from unshuffle.replication.jobs.paths import Paths
from unshuffle.replication.records.stamps import Stamp

OTHER_RELEASE = (
    "written by another release, or its stamp is lost. It may not match the config or code at "
    "hand, and is not compared with them"
)


class Comparison(NamedTuple):
    differences: list[str]
    notes: list[str]


def compare(root: Path, paths: Iterable[str]) -> Comparison:
    """Compare these files, and all that they were made from. Another release's are only noted."""
    differences, notes = defaultdict(list), defaultdict(list)
    plan_for = cache(lambda flags: _plan(root, flags))
    for path, stamp in _stamps(root, paths).items():
        if not stamp or stamp.release != __version__:
            notes[OTHER_RELEASE].append(path)
            continue
        plan, source = plan_for(tuple(stamp.flags))
        found = [] if _has_this_code(stamp) else ["made by other code or package versions"]
        found += _config_differences(path, stamp, plan, source) if plan else []
        for text in found:
            differences[text].append(path)
        if not plan:
            notes[f"not compared with a config: {source}"].append(path)
        elif not found:
            notes[f"made by the code at hand, from {source}"].append(path)
    return Comparison(_lines(differences), _lines(notes))


def _stamps(root: Path, paths: Iterable[str]) -> dict[str, Stamp | None]:
    stamps = {path: Stamp.read(root, path) for path in paths}
    waiting = list(filter(None, stamps.values()))
    while waiting:
        for path in waiting.pop().inputs:
            if path not in stamps and (stamp := Stamp.read(root, path)):
                stamps[path] = stamp
                waiting.append(stamp)
    return stamps


def _plan(root: Path, flags: tuple[str, ...]) -> tuple[Outline | None, str]:
    """Return the plan and where it comes from, or else why there is none."""
    try:
        from unshuffle.replication.audit.overrides import plan_at_hand
    except ImportError:
        return None, "reading one needs the `workflow` extra"
    try:
        return plan_at_hand(root, flags)
    except ReplicationError as error:
        return None, str(error)


def _has_this_code(stamp: Stamp) -> bool:
    module, settings = stamp.function.partition(":")[0], stamp.settings
    if stamp.code != fingerprint(f"unshuffle.replication.{module}"):
        return False
    try:
        return "method" not in settings or settings["code"] == experiment_code(
            module.removeprefix("experiments."), settings["method"]
        )
    except ValueError:  # a method that this copy lacks
        return False


def _config_differences(path: str, stamp: Stamp, plan: Outline, source: str) -> Iterator[str]:
    paths = Paths(Path())
    if name := next((name for name in plan.shown if paths.links(name) in stamp.outputs), None):
        used = [each for each in stamp.inputs if each.endswith(".json")]
        if used != paths.records(plan.shown[name]):
            yield f"made from other experiments than {source} asks for"
    elif path not in plan.settings:
        yield from [f"not asked for by {source}"] * bool(stamp.settings)
        return
    wanted = json.loads(plan.settings.get(path, plan.presentation))
    for key in stamp.changed_settings(wanted):
        if key not in ("code", "attempt"):
            then, now = (json.dumps(each.get(key)) for each in (stamp.settings, wanted))
            yield f"made with {key} {then}, but {source} gives {now}"


def _lines(paths_by_text: dict[str, list[str]]) -> list[str]:
    return [
        f"{first}{f' and {len(others)} more' * bool(others)}: {text}"
        for text, (first, *others) in paths_by_text.items()
    ]

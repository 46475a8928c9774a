"""A record's provenance, in words."""

from typing import Any

from unshuffle.replication.records import Record
from unshuffle.text import abridge


def describe(record: Record, path: str) -> str:
    """Return the chain from source to record, a labelled line a link."""
    settings, run = record["settings"], record["provenance"]
    lines = _data(record) if record["data"] else _generator(settings)
    if settings["group"] == "beyond":
        lines.insert(0, ("note", "not part of the paper"))
    lines.append(("method", f"{settings['method']} {_pairs(record['options'])}".strip()))
    if "rhos" in settings:
        lines.append(("", f"the true pairing picks the best rho of {settings['rhos']}"))
    if record["status"] != "done":
        lines.append((record["status"], record["reason"]))
    elif settings["method"] != "oracle":
        lines.append(("runs", _runs(record)))
    code = run["code"]
    commit = (
        f"commit {code['commit']}, {'dirty' if code['dirty'] else 'clean'} tree"
        if code["commit"]
        else "no git"
    )
    packages = ", ".join(f"{name} {version}" for name, version in run["packages"].items())
    blas = {
        f"{each['internal_api']} {each['version']} ({each['architecture']}, "
        f"{each['num_threads']} thread(s))"
        for each in run["blas"]
    }
    lines += [
        ("code", f"unshuffle {code['version']}, {commit}"),
        ("", f"source sha256 {code['source_sha256']}"),
        ("software", f"Python {run['python']} on {run['platform']}; {packages}"),
        ("BLAS", ", ".join(sorted(blas)) or "not detected"),
        ("time", f"{run['seconds']:.1f} s, finished {run['finished']}"),
        ("record", f"{path} (format {record['format_version']})"),
        ("rebuild", run["command"]),
    ]
    return "\n".join(f"{label:<9} {text}" for label, text in lines)


def _pairs(options: dict[str, Any]) -> str:
    return f"({', '.join(f'{key}={value}' for key, value in options.items())})" if options else ""


def _generator(settings: dict[str, Any]) -> list[tuple[str, str]]:
    grid = ", ".join(map(str, settings["x"]))
    return [("data", f"synthetic {_pairs(settings['instance'])}, {settings['axis']} = {grid}")]


def _data(record: Record) -> list[tuple[str, str]]:
    data = record["data"]
    source, blocking = data["source"], data["recipe"]["blocking"]
    lines = [
        ("source", source["path"] + (" (synthetic)" if record["settings"]["synthetic"] else ""))
    ]
    lines += [("", f"address {url}") for url in source["urls"]]
    if "steps" not in data:
        return lines
    lines += [("", f"taken from {source['taken_from']}"), ("", f"sha256 {source['sha256']}")]
    for number, step in enumerate(data["steps"], start=1):
        text, dropped = f"{step['step']} {_pairs(step['parameters'])}".strip(), step["dropped_rows"]
        if dropped:
            text += (
                f": dropped {len(dropped)} (rows {abridge(dropped)}), leaving {step['rows_left']}"
            )
        lines.append((f"step {number}", text))
    rule = (
        f"equal {', '.join(blocking['columns'])}"
        if "columns" in blocking
        else f"feature {blocking['feature']} to the nearest {blocking['nearest']}"
    )
    return [
        *lines,
        ("blocking", rule),
        ("prepared", f"{data['prepared']['path']} {_pairs(data['shape'])}"),
        ("", f"sha256 {data['prepared']['sha256']}"),
    ]


def _runs(record: Record) -> str:
    runs = [run for point in record["points"] for run in point["runs"]]
    rounds = [run["n_iter"] for run in runs]
    text = (
        f"{len(runs)}, seeded from {record['settings']['seed']}; "
        f"{sum(run['converged'] for run in runs)} "
        f"met the stop rule; {min(rounds)} to {max(rounds)} rounds"
    )
    statuses = [
        run["details"]["solver_status"] for run in runs if "solver_status" in run["details"]
    ]
    counts = [f"{statuses.count(status)} {status}" for status in sorted(set(statuses))]
    return text + (f"; SCS status: {', '.join(counts)}" if counts else "")

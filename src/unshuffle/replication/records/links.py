"""What ties a table or figure to the files that it was made from, for `unshuffle audit`."""

from pathlib import Path

from unshuffle.replication.records.files import digest, file_sha256, read_json
from unshuffle.replication.records.model import Model, NonNegative


class VerdictRule(Model):
    tolerance: NonNegative
    deviations: NonNegative


class Links(Model):
    verdict: VerdictRule | None
    inputs: dict[str, str]
    outputs: dict[str, str]


def content_digest(path: Path) -> str:
    """Hash what a table takes from a file. An exact rerun of a record changes only its times."""
    if path.suffix != ".json":
        return file_sha256(path)
    stored = read_json(path)
    scores = [[run["scores"] for run in point["runs"]] for point in stored.get("points", [])]
    return digest([stored.get("status"), stored.get("sha256"), scores])

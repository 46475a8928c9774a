"""What ties a table or figure to the files that it was made from, for `unshuffle audit`."""

from pathlib import Path

from pydantic import Field

from unshuffle.replication.records.files import read_json
from unshuffle.replication.records.hashes import digest, file_sha256
from unshuffle.replication.records.validation import Model, NonNegative, Positive


class VerdictRule(Model):
    tolerance: NonNegative
    central: Positive = Field(0.95, le=1)
    rounding: NonNegative = 0.005
    deviations: NonNegative | None = None  # release 0.1's rule, which takes the place of `central`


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

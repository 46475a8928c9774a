"""A job's manifest: what it was told, what it read and what it wrote.

It decides whether the job runs again, and `unshuffle audit` follows it from a table to the records.
"""

from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.records.hashes import digest
from unshuffle.replication.records.storage import format_of, read_json, write_json

FORMAT_VERSION = 2
FOLDER = Path("results", "stamps")


@dataclass(frozen=True)
class Manifest:
    release: str
    function: str
    code: str  # the fingerprint of the function's module
    settings: dict[str, Any]
    flags: list[str]  # how the run chose and overrode its configuration
    inputs: dict[str, str]  # each file's path from the output folder, and its sha256
    outputs: dict[str, str]
    values: dict[str, str]  # the `values_digest` of each input that is an experiment's record

    @property
    def product(self) -> str:
        """The first output, after which the manifest's file is named."""
        return next(iter(self.outputs))

    @classmethod
    def read(cls, path: Path) -> Self:
        content = read_json(path, FORMAT_VERSION)
        try:
            return cls(**{field.name: content[field.name] for field in fields(cls)})
        except KeyError as key:
            raise ReplicationError(f"{path} is no manifest: it lacks {key}") from None

    @classmethod
    def of(cls, root: Path, product: str) -> Self | None:
        """The manifest of a job's first output. One that is damaged or older counts as none."""
        try:
            return cls.read(root / FOLDER / f"{product}.stamp")
        except (ReplicationError, OSError):
            return None

    def write(self, root: Path) -> None:
        write_json(root / FOLDER / f"{self.product}.stamp", asdict(self), FORMAT_VERSION)

    def changed_settings(self, settings: dict[str, Any]) -> list[str]:
        keys = self.settings | settings
        return [key for key in keys if self.settings.get(key) != settings.get(key)]


def values_digest(path: Path) -> str:
    """Hash what a table takes from a record. An exact rerun changes only the record's times."""
    stored = read_json(path)
    scores = [[run["scores"] for run in point["runs"]] for point in stored.get("points", [])]
    return digest([stored.get("status"), stored.get("sha256"), scores])


def figure_manifests(root: Path) -> tuple[list[Manifest], list[str]]:
    """Return the manifests of all tables and figures, the newest last, and why any is unreadable.

    Releases 0.1 and 0.2 kept what the audit needs under results/links/. Such a file counts until
    its table is made again.
    """
    older = [path for path in root.glob("results/links/*.json") if path.stat().st_size]
    newer = list((root / FOLDER / "figures").rglob("*.stamp"))
    if not older and not newer:
        raise ReplicationError(
            f"no results in {root.resolve()}: run the workflow first, or name its folder with "
            "--directory"
        )
    by_product: dict[str, Manifest] = {}
    problems = []
    for path in _by_age(older) + _by_age(newer):
        try:
            if path in older or format_of(path) >= FORMAT_VERSION:
                manifest = _from_links(path) if path in older else Manifest.read(path)
                by_product.pop(manifest.product, None)
                by_product[manifest.product] = manifest
        except ReplicationError as error:
            problems.append(str(error))
    return list(by_product.values()), problems


def _by_age(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: path.stat().st_mtime)


def _from_links(path: Path) -> Manifest:
    """Such a file names no code, and gives only the `values_digest` of a record."""
    links = read_json(path)
    if not links.get("outputs"):
        raise ReplicationError(f"{path} is no manifest: it lacks 'outputs'")
    return Manifest(
        release="",
        function="",
        code="",
        settings={"verdict": links.get("settings", links).get("verdict")},
        flags=[],
        inputs=links["inputs"],
        outputs=links["outputs"],
        values={name: each for name, each in links["inputs"].items() if name.endswith(".json")},
    )

"""Source to raw: take a dataset's file from data/raw, the mirror or the network.

A raw file is not a declared output, because Snakemake deletes those before a rerun. The declared
output is a receipt, which also lets a source be out of reach without failing the run.
"""

import os
import shutil
from pathlib import Path
from typing import Self

from unshuffle.files.atomic import replacing, write_text
from unshuffle.replication.datasets.download import ChecksumError, UnreachableError, download
from unshuffle.replication.datasets.missing import missing_message
from unshuffle.replication.failures import ReplicationError
from unshuffle.replication.job import Context, Job
from unshuffle.replication.records.data import Receipt
from unshuffle.replication.records.hashes import file_sha256
from unshuffle.replication.records.storage import read_record, write_record
from unshuffle.replication.records.validation import Model


class Source(Model):
    dataset: str
    file: str
    sha256: str | None
    urls: list[str]
    attempt: int = 1

    def raw_path(self, context: Context) -> Path:
        return context.root / "data" / "raw" / self.file

    def own_path(self, context: Context) -> str | None:
        return context.own_files.get(self.dataset)

    def local_copy(self, context: Context) -> Path | None:
        """The user's own file or the mirror's, if it is there."""
        mirrored = context.mirror and context.mirror / self.file
        path = Path(own) if (own := self.own_path(context)) else mirrored
        return path if path and path.is_file() else None

    def numbered(self, receipt_path: Path, context: Context) -> Self:
        """Keep the receipt's attempt while it holds. The next one makes Snakemake fetch again."""
        try:
            receipt = read_record(receipt_path, Receipt)
        except ReplicationError:
            return self.model_copy(update={"attempt": 1})
        raw, local = self.raw_path(context), self.local_copy(context)
        if receipt.status == "done":
            watched = [raw, local] if self.own_path(context) and local else [raw]
            holds = all(path.is_file() and file_sha256(path) == receipt.sha256 for path in watched)
        else:
            holds = not (raw.exists() or local or (self.urls and not _is_offline()))
        return self.model_copy(update={"attempt": receipt.attempt + (not holds)})


def fetch(job: Job, settings: Source) -> None:
    """Write the receipt. A source that is out of reach is no error; a wrong checksum always is."""
    raw = settings.raw_path(job.context)
    receipt = Receipt(
        **settings.model_dump(exclude={"sha256"}),
        path=job.relative(raw),
        own_path=settings.own_path(job.context),
        expected_sha256=settings.sha256,
        status="done",
    )
    try:
        receipt.taken_from = obtain(settings, job.context)
        receipt.sha256 = file_sha256(raw)
    except UnreachableError as error:
        receipt.status, receipt.reason = "not run", str(error)
    write_record(job.output("receipt"), receipt)


def obtain(source: Source, context: Context) -> str:
    """Put the right file in data/raw, and say where it came from."""
    raw, local = source.raw_path(context), source.local_copy(context)
    # Outlives the receipt, which Snakemake deletes before each attempt.
    note = raw.with_name(f".{raw.name}.origin")
    if raw.exists() and not (source.own_path(context) and local):
        _check(raw, source.sha256)
        digest, _, origin = (note.read_text("utf-8") if note.exists() else "").partition(" ")
        return origin if digest == file_sha256(raw) else "placed by hand"
    if local:
        _check(local, source.sha256)
        with replacing(raw) as partial:
            shutil.copyfile(local, partial)
        kind = "own file" if source.own_path(context) else "mirror"
        origin = f"{kind} {os.path.relpath(local)}"
    else:
        origin = _download_any(source, context)
    write_text(note, f"{file_sha256(raw)} {origin}")
    return origin


def require_source(job: Job) -> None:
    receipt = read_record(job.input("receipt"), Receipt)
    if receipt.status != "done":
        raise ReplicationError(missing_message(job.context.root, receipt.model_dump()))
    write_text(job.output("mark"), "")


def _is_offline() -> bool:
    return os.environ.get("UNSHUFFLE_OFFLINE", "").lower() not in ("", "0", "false", "no")


def _check(path: Path, expected: str | None) -> None:
    if expected and (found := file_sha256(path)) != expected:
        raise ChecksumError(path, found, expected)


def _download_any(source: Source, context: Context) -> str:
    if not (source.urls and source.sha256):
        raise UnreachableError(f"there is no {source.own_path(context) or source.file}")
    if _is_offline():
        raise UnreachableError("UNSHUFFLE_OFFLINE forbids downloads")
    failures: list[ReplicationError] = []
    for url in context.addresses[source.dataset]:
        try:
            return download(url, source.raw_path(context), source.sha256, context.download)
        except (UnreachableError, ChecksumError) as error:
            print(error)
            failures.append(error)
    is_wrong = any(isinstance(failure, ChecksumError) for failure in failures)
    raise (ReplicationError if is_wrong else UnreachableError)("; ".join(map(str, failures)))

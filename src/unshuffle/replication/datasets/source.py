"""Source to raw: take a dataset's file from data/raw, the mirror or the network.

A raw file is not a declared output, because Snakemake deletes those before a rerun. The declared
output is a receipt, which also lets a source be out of reach without failing the run.
"""

import os
import shutil
from pathlib import Path
from typing import Self

from unshuffle.atomic import replacing, write_text
from unshuffle.replication.datasets.download import ChecksumError, UnreachableError, download
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.jobs.job import Context, Job
from unshuffle.replication.records.data import Receipt
from unshuffle.replication.records.files import file_sha256, read_record, write_record
from unshuffle.replication.records.model import Model


class Source(Model):
    dataset: str
    file: str
    own_path: str | None
    sha256: str | None
    urls: list[str]
    attempt: int = 1

    def raw_path(self, context: Context) -> Path:
        return context.root / "data" / "raw" / self.file

    def local_copy(self, context: Context) -> Path | None:
        """The user's own file or the mirror's, if it is there."""
        mirrored = context.mirror and context.mirror / self.file
        path = Path(self.own_path) if self.own_path else mirrored
        return path if path and path.is_file() else None

    def numbered(self, receipt_path: str, context: Context) -> Self:
        """Keep the receipt's attempt while it holds. The next one makes Snakemake fetch again."""
        try:
            receipt = read_record(Path(receipt_path), Receipt)
        except ReplicationError:
            return self.model_copy(update={"attempt": 1})
        raw, local = self.raw_path(context), self.local_copy(context)
        if receipt.status == "done":
            watched = [raw, local] if self.own_path and local else [raw]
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
        expected_sha256=settings.sha256,
        status="done",
    )
    try:
        receipt.taken_from = obtain(settings, job.context)
        receipt.sha256 = file_sha256(raw)
    except UnreachableError as error:
        receipt.status, receipt.reason = "not run", str(error)
    write_record(job.outputs[0], receipt)


def obtain(source: Source, context: Context) -> str:
    """Put the right file in data/raw, and say where it came from."""
    raw, local = source.raw_path(context), source.local_copy(context)
    # Outlives the receipt, which Snakemake deletes before each attempt.
    note = raw.with_name(f".{raw.name}.origin")
    if raw.exists() and not (source.own_path and local):
        _check(raw, source.sha256)
        digest, _, origin = (note.read_text("utf-8") if note.exists() else "").partition(" ")
        return origin if digest == file_sha256(raw) else "placed by hand"
    if local:
        _check(local, source.sha256)
        with replacing(raw) as partial:
            shutil.copyfile(local, partial)
        origin = f"{'own file' if source.own_path else 'mirror'} {os.path.relpath(local)}"
    else:
        origin = _download_any(source, context)
    write_text(note, f"{file_sha256(raw)} {origin}")
    return origin


def require_source(job: Job) -> None:
    receipt = read_record(job.inputs[0], Receipt)
    if receipt.status != "done":
        raise ReplicationError(missing_message(job.context.root, receipt))
    write_text(job.outputs[0], "")


def missing_message(root: Path, receipt: Receipt) -> str:
    """Say which file to put where."""
    lines = [f"{receipt.dataset} was not run: its file is out of reach ({receipt.reason})."]
    if receipt.urls:
        lines += [f"  Get {receipt.file} from one of", *(f"    {url}" for url in receipt.urls)]
    lines.append(f"  Put it at {receipt.own_path or root / receipt.path}, then run again.")
    if receipt.expected_sha256:
        lines.append(f"  Its sha256 is {receipt.expected_sha256}.")
    return "\n".join(lines)


def _is_offline() -> bool:
    return os.environ.get("UNSHUFFLE_OFFLINE", "").lower() not in ("", "0", "false", "no")


def _check(path: Path, expected: str | None) -> None:
    if expected and (found := file_sha256(path)) != expected:
        raise ChecksumError(path, found, expected)


def _download_any(source: Source, context: Context) -> str:
    if not (source.urls and source.sha256):
        raise UnreachableError(f"there is no {source.own_path or source.file}")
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

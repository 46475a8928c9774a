"""Download one file, with time-outs and bounded retries."""

import time
from pathlib import Path

import requests

from unshuffle.atomic import replacing
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.jobs.job import DownloadLimits
from unshuffle.replication.records.files import file_sha256

RETRIED_STATUSES = {408, 425, 429, 500, 502, 503, 504}


class UnreachableError(ReplicationError):
    """The address gave no file."""


class ChecksumError(ReplicationError):
    """A file arrived, but not the right one."""

    def __init__(self, what: object, found: str, expected: str) -> None:
        super().__init__(f"{what} has the wrong checksum: its sha256 is {found}, not {expected}")


def download(url: str, destination: Path, sha256: str, limits: DownloadLimits) -> str:
    """Save `url` as `destination` if its checksum is right; return the address after redirects."""
    for attempt in range(limits.attempts):
        time.sleep(limits.backoff * 2 ** (attempt - 1) if attempt else 0)
        try:
            return _download_once(url, destination, sha256, limits.timeout)
        except requests.HTTPError as error:
            cause = f"HTTP {error.response.status_code}"
            if error.response.status_code not in RETRIED_STATUSES:
                break
        except requests.RequestException as error:
            cause = _describe(error)
    raise UnreachableError(f"{url}: {cause}")


def _download_once(url: str, destination: Path, sha256: str, timeout: float) -> str:
    with (
        requests.get(url, stream=True, timeout=timeout) as response,
        replacing(destination) as partial,
    ):
        response.raise_for_status()
        # Content-Length counts compressed bytes, so only the checksum says that the file is whole.
        with partial.open("wb") as file:
            for chunk in response.iter_content(1 << 16):
                file.write(chunk)
        if (found := file_sha256(partial)) != sha256:
            with partial.open("rb") as file:
                is_page = file.read(512).lstrip().lower().startswith((b"<!doctype html", b"<html"))
            remark = " (an HTML page, not the data)" if is_page else ""
            raise ChecksumError(f"{destination.name} from {url}{remark}", found, sha256)
        # A redirect's query can hold a signed token, which has no place in a record.
        return response.url.split("?")[0]


def _describe(error: requests.RequestException) -> str:
    if isinstance(error, requests.Timeout) or "timed out" in str(error):
        return "timed out"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the connection was cut"
    return "no connection" if isinstance(error, requests.ConnectionError) else type(error).__name__

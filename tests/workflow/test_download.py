import hashlib

import pytest

from unshuffle.replication.datasets.download import UnreachableError
from unshuffle.replication.datasets.source import Source, obtain
from unshuffle.replication.errors import ReplicationError
from unshuffle.replication.jobs.job import Context

CONTENT = b"1,2,3\n" * 50_000
LIMITS = {"timeout": 0.3, "attempts": 3, "backoff": 0}


@pytest.fixture
def get(server, tmp_path, monkeypatch):
    monkeypatch.setenv("UNSHUFFLE_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server.content = CONTENT

    def run(*script, addresses=1):
        server.script = script
        sha256, urls = hashlib.sha256(CONTENT).hexdigest(), [server.url] * addresses
        source = Source(dataset="data", file="data.csv", own_path=None, sha256=sha256, urls=urls)
        context = Context(root=tmp_path, mirror=tmp_path / "mirror", download=LIMITS, flags=[])
        return obtain(source, context)

    return run


@pytest.mark.parametrize(
    "script", [["ok"], ["gzip"], [503, "ok"], ["cut", "ok"], ["stall", 500, "ok"]]
)
def test_a_passing_fault_ends_in_the_right_file(get, server, tmp_path, script):
    assert get(*script) == server.url
    assert (tmp_path / "data" / "raw" / "data.csv").read_bytes() == CONTENT
    assert server.requests == len(script)


def test_a_redirect_is_followed_and_recorded(get):
    assert get(302, "ok").endswith("/moved")


@pytest.mark.parametrize(
    ("step", "cause", "requests"),
    [(404, "HTTP 404", 1), (503, "HTTP 503", 3), ("cut", "was cut", 3), ("stall", "timed out", 3)],
)
def test_a_lasting_fault_is_named_and_leaves_nothing(get, server, tmp_path, step, cause, requests):
    with pytest.raises(UnreachableError, match=cause):
        get(step)
    assert server.requests == requests
    assert not list((tmp_path / "data" / "raw").iterdir())


def test_a_page_in_place_of_the_data_is_an_error_and_not_merely_out_of_reach(get, tmp_path):
    with pytest.raises(ReplicationError, match=r"data\.csv.*HTML page.*wrong checksum") as caught:
        get("html")
    assert not isinstance(caught.value, UnreachableError)
    assert not list((tmp_path / "data" / "raw").iterdir())


@pytest.mark.parametrize("first", [404, "html"])
def test_the_next_address_is_tried(get, server, first):
    assert get(first, "ok", addresses=2) == server.url


def test_a_good_cached_file_is_kept_with_its_origin(get, server, tmp_path):
    get("ok")
    assert get("html") == server.url
    assert (tmp_path / "data" / "raw" / "data.csv").read_bytes() == CONTENT
    assert server.requests == 1


@pytest.mark.parametrize(
    ("folder", "origin"), [("mirror", "mirror "), ("data/raw", "placed by hand")]
)
def test_local_files_come_first_and_are_checked(get, server, tmp_path, folder, origin):
    path = tmp_path / folder / "data.csv"
    path.parent.mkdir(parents=True)
    path.write_text("wrong")
    with pytest.raises(ReplicationError, match=rf"{folder}/data\.csv has the wrong checksum"):
        get("ok")
    assert path.read_text() == "wrong"
    path.write_bytes(CONTENT)
    assert get("ok").startswith(origin)
    assert server.requests == 0


def test_offline_forbids_any_request(get, server, monkeypatch):
    monkeypatch.setenv("UNSHUFFLE_OFFLINE", "1")
    with pytest.raises(UnreachableError, match="UNSHUFFLE_OFFLINE"):
        get("ok")
    assert server.requests == 0

"""What the log needs of its storage, of a folder and of a bucket alike."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from settlement.store.storage import Folder
from settlement.store.storage.bucket import Bucket


@pytest.fixture(params=["folder", pytest.param("bucket", marks=pytest.mark.bucket)])
def storage(request, tmp_path):
    return Folder(tmp_path / "new") if request.param == "folder" else Bucket(request.getfixturevalue("remote").address)


def test_a_file_is_made_once_and_read_back(storage):
    assert storage.get("log/a b+é") is None
    assert [storage.put_if_absent("log/a b+é", each) for each in (b"\0first", b"second")] == [True, False]
    assert storage.get("log/a b+é") == b"\0first"


def test_names_are_listed_in_order_from_any_one(storage):
    assert storage.names_in("log/events") == []
    for key in ("log/events/2", "log/events/10", "log/events/1", "log/events2/3"):
        storage.put_if_absent(key, b"")
    assert (storage.names_in("log/events"), storage.names_in("log/events", after="1")) == (
        ["1", "10", "2"],
        ["10", "2"],
    )


def test_of_eight_that_race_for_a_key_one_wins(storage):
    with ThreadPoolExecutor(8) as pool:
        for key in (f"log/events/{number}" for number in range(20)):
            won = list(pool.map(storage.put_if_absent, [key] * 8, [bytes([each]) for each in range(8)]))
            assert (sum(won), storage.get(key)) == (1, bytes([won.index(True)]))

import pytest

from settlement.store.cache import Cached
from settlement.store.history import History
from settlement.store.store import Store
from tests.support.market import meter_of_l


@pytest.fixture
def computed():
    return []


@pytest.fixture
def answer(computed):
    @Cached
    def answer(store: Store, history: History, word: str) -> str:
        computed.append(word)
        return f"{word} at {history.head}"

    return answer


def test_an_answer_is_kept_until_its_arguments_the_log_the_settings_or_the_rules_change(
    settle, ingest, answer, computed
):
    ingest(meter=meter_of_l(1))
    changes = (
        lambda: None,
        lambda: ingest(meter=meter_of_l(2)),
        lambda: settle.configure("[inbox]\nquiet_seconds = 0\n"),
        lambda: settle.add_rules({"sql/eis/charges/uplift.toml": 'label = "Pool"'}),
    )
    for change in changes:
        change()
        store = Store.open(settle.store)
        for word in "abab":
            assert answer.now(store, word) == f"{word} at {store.history().head}"
    assert computed == list("ab") * len(changes)


def test_an_event_that_is_only_tried_leaves_no_answer(settle, ingest, answer, computed):
    ingest(meter=meter_of_l(1))
    store = Store.open(settle.store)
    tried = store.history().with_event(store.history().event(1))
    assert [answer(store, tried, "a") for _ in range(2)] == ["a at 2"] * 2 and computed == ["a", "a"]

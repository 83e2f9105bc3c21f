import shlex

import pytest

from settlement.common.notices import Action, action, parse_action, with_store


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (action("", "run", "D", stage=None, accept=["a", "b"], dry_run=True), "run D --accept a --accept b --dry-run"),
        (action("", "claim open", from_="A", to="B"), "claim open --from A --to B"),
        (action("", "confirm", "D", "it's; rm"), "confirm D 'it'\"'\"'s; rm'"),
    ],
)
def test_an_action_is_typed_as_a_shell_reads_it(given, words):
    assert given.line == f"settle {words}"


def test_an_argument_that_looks_like_an_option_comes_last_and_after_the_store():
    text = with_store(str(action("See", "explain", "D", "-G", hour=1)), "s")
    assert shlex.split(text)[2:] == ["explain", "--hour", "1", "--store", "s", "--", "D", "-G"]


def test_a_remedy_that_a_check_wrote_becomes_an_action():
    assert parse_action("Then: settle estimate D --reason TEXT") == action("Then", "estimate", "D", reason="TEXT")
    assert parse_action("Send the rows again.") == Action("Send the rows again.")

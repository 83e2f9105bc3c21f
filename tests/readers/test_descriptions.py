"""What a description adds to a file's own words, and the description that was used."""

import tomllib

import pytest

from settlement.common.errors import RefusedInputError
from settlement.readers.description import Description
from settlement.store.store import Store
from tests.readers.test_meaning import AT_ONE, LOADED, METER, beside
from tests.support.reading import described, read, rows_of

PRICES = "node,hour_end,price"


def quarters(*values, heading="kWh"):
    times = (f"{at // 4:02}:{at % 4 * 15:02}" for at in range(1, 99))
    return f"location,hour_end,{heading}\n" + "".join(
        f"G,2024-07-15 {at},{each}\n" for each, at in zip(values, times, strict=False)
    )


@pytest.mark.parametrize(("feed", "content", "expected"), LOADED.values(), ids=LOADED)
def test_the_printed_description_reads_a_file_as_it_was_read(feed, content, expected):
    [pasted] = tomllib.loads(read(feed, content).description.as_toml(None))["ingest"]["sources"].values()
    assert rows_of(feed, content, source=Description(**pasted), source_name="pasted") == expected


def test_the_description_is_printed_and_kept_with_the_event(settle, tmp_path):
    (path := tmp_path / "meter_2024-07-15.csv").write_text(beside("TZ,Status", "UTC,OK"))
    printed = settle("ingest", path, "--describe").out
    assert 'files = "meter_[0-9]*.csv"' in printed and not settle.store.exists()
    settle.configure(printed)
    settle("ingest", path)
    [source] = (each.description for each in Store.open(settle.store).history().sources_of(1))
    assert (source["columns"], source["words"]) == ({"TZ": "timezone"}, {"Status": {"OK": "good"}})


@pytest.mark.parametrize("word", ["Node failure", "Not valid - do not use", "Corrected after error", "M"])
def test_an_unknown_status_is_refused_until_it_is_mapped(word):
    content = beside("Status", "OK", word)
    with pytest.raises(RefusedInputError, match=f"line 3, column Status: it says '{word}', which is not known"):
        read("meter", content)
    assert [
        len(rows_of("meter", content, **described(words={"Status": {word: each}}))) for each in ("good", "bad")
    ] == [2, 1]


def test_rows_of_two_directions_are_netted():
    content = f"{METER},Way\n{AT_ONE},5,In\n{AT_ONE},7,Out\nG,2024-07-15 02:00,1,Out\n{AT_ONE},5,In\n"
    words = {"Way": {"In": "add", "Out": "subtract"}}
    assert rows_of("meter", content, **described(words=words)) == ["G 07-15 01:00 CDT -2", "G 07-15 02:00 CDT -1"]
    with pytest.raises(RefusedInputError, match="'Sideways', which is not known"):
        read("meter", content + f"{AT_ONE},1,Sideways\n", **described(words=words))


def test_a_price_that_is_not_current_never_wins():
    rows = {"TRUE": f"{AT_ONE},31,TRUE\n", "FALSE": f"{AT_ONE},88,FALSE\n"}
    source = described(words={"IsLatest": {"true": "good", "false": "skip"}})
    both = f"{PRICES},IsLatest\n{rows['FALSE']}{rows['TRUE']}"
    assert rows_of("day_ahead_prices", both, **source) == ["G 07-15 01:00 CDT 31"]
    assert rows_of("day_ahead_prices", f"{PRICES},IsLatest\n{rows['FALSE']}", **source) == []


def test_a_register_is_refused_until_its_differences_are_asked_for():
    content, source = quarters(*range(9_000_000, 9_002_400, 300)), {"unit": "kWh", "minutes": 15}
    with pytest.raises(RefusedInputError, match="only ever rises"):
        read("meter", content, **described(**source))
    assert rows_of("meter", content, **described(**source, readings="register")) == ["G 07-15 02:00 CDT 1.2"]
    with pytest.raises(RefusedInputError, match=r"line 4.*rolled over"):
        read("meter", quarters(8, 9, 1, 2), **described(**source, readings="register"))
    assert len(rows_of("meter", quarters(*range(800, 880, 10)), **described(**source))) == 2  # A morning's ramp.


@pytest.mark.parametrize(("day", "message"), [("40126", "without its slashes"), ("26161", "not of these years")])
def test_a_number_that_may_be_another_date_is_not_taken_for_a_spreadsheets(day, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", f"location,date,he,mwh\nG,{day},1,5\n")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"{METER},Notes\n{AT_ONE},1\n", "G 07-15 01:00 CDT 1"),
        ("location,date,HE24,HE25\nG,2024-07-15,1,0\n", "G 07-16 00:00 CDT 1"),
        (f"{METER}\n'007,2024-07-15 01:00,1\n", "007 07-15 01:00 CDT 1"),
        (
            "location,date,Start Time,hour_end,mwh\nG,2024-07-15,22:00,23:00,2\nG,2024-07-15,23:00,00:00,1\n",
            "G 07-16 00:00 CDT 1",
        ),
    ],
)
def test_what_leaves_no_doubt_is_read(content, expected):
    assert rows_of("meter", content)[-1] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{METER},Notes\n{AT_ONE}\n", "it has 2 cells"),
        ("location,date,HE24,HE25\nG,2024-07-15,1,2\n", "is not an hour of 2024-07-15"),
        ("100,HEAD\n300,20240715,1.5,1.5,1.5\n900\n", "no header was found"),
    ],
)
def test_what_does_is_refused_for_its_own_cause(content, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content)

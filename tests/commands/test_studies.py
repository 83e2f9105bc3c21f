"""The analyst's questions: studies, the store as it stood, changed inputs, and data frames."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

import settlement
from settlement.store.store import Store
from tests.rulebooks.test_own_rules import EXAMPLE
from tests.support.market import meter_of_l, overrun
from tests.support.shell import CONFIRMED, Shell, contents

DAYS = ("2013-06-30", "2013-07-01")
RATE = "deviation.lower_rate"


@pytest.fixture(scope="module")
def _two_days(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    settle = Shell(folder / "store")
    settle("ingest", *(overrun(day).write(folder / day) for day in DAYS))
    settle("run", DAYS[0], "--to", DAYS[1])
    settle("invoice", "--date", "2013-07-11")
    return settle


@pytest.fixture
def two_days(_two_days, settle):
    """On each day G_OWNER pays 40.00 for deviation, of which the uplift returns 10.00 to it and 30.00 to L_OWNER."""
    return _two_days.copy_to(settle.store)


def correct(ingest):
    ingest(meter=meter_of_l(700).replace("2013-06-12", DAYS[0]))


def test_a_study_tries_each_value_on_the_inputs_that_were_published_and_records_nothing(two_days, ingest, tmp_path):
    correct(ingest)
    before, tried = contents(two_days.store / "log"), ("--set", f"{RATE}=0.2", "--set", f"{RATE}=0")
    by = ("--by", "participant", "--by", "month")
    done = two_days(
        "study", "2013-06-29", "--to", DAYS[1], *tried, *by, "--report", tmp_path / "study.html", "--format", "csv"
    )
    moved = [
        (x["scenario"], x["participant"], x["month"], x["difference"]) for x in done.rows if Decimal(x["difference"])
    ]
    assert moved == [
        (f"{RATE}={value}", participant, month, f"{sign * side * 30}.00")
        for value, sign in (("0", -1), ("0.2", 1))
        for participant, side in (("G_OWNER", 1), ("L_OWNER", -1))
        for month in ("2013-06-01", "2013-07-01")
    ]
    assert "not published: 2013-06-29" in done.err and contents(two_days.store / "log") == before
    assert (tmp_path / "study.html").read_text().count("<svg") == 2


def test_a_study_of_other_rules_gives_what_a_store_with_them_publishes(two_days, tmp_path):
    other = two_days.copy_to(tmp_path / "other")
    other.add_rules(EXAMPLE)
    rows = settlement.study(
        *DAYS, rules=other.store / "rules", by=["participant", "charge_type"], store=two_days.store
    ).rows
    other("run", DAYS[0], "--to", DAYS[1])
    totals = other.sql("select participant, charge_type, sum(amount) from charges group by all order by all")
    assert [(x["participant"], x["charge_type"], str(x["studied"])) for x in rows.to_pylist()] == totals
    assert any(rows["difference"].to_pylist())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "Say what to try"),
        (("--set", "oome.caped=false"), "is not a tariff parameter"),
        (("--set", "make_whole.look_back_days=3"), "plays no part"),
        (("--set", "oome.capped=false", "--by", "hour"), "--by takes"),
        (("--rules", "nowhere"), "has no folder sql/"),
    ],
)
def test_a_study_that_would_show_nothing_is_refused(_two_days, words, message):
    assert message in _two_days("study", DAYS[0], *words, status=2).err


def test_the_store_can_be_queried_as_it_stood_and_shows_which_inputs_changed(two_days, ingest):
    [(event,)], today = two_days.sql("select max(event) from events"), Store.open(two_days.store).settings.today
    correct(ingest)
    two_days("run", DAYS[0], *CONFIRMED)
    owed = "select sum(amount) from {} where participant = 'G_OWNER'"
    assert two_days.table("sql", owed.format("charges"), "--as-of", event) == [{"sum(amount)": "60.00"}]
    assert two_days.table("sql", owed.format("charges"), "--as-of", today) == [{"sum(amount)": "-1935.00"}]
    assert "Nothing had been recorded" in two_days("sql", "select 1", "--as-of", "2013-07-11", status=2).err
    for macro, amount in (("charges_as_of", "-1935.00"), ("billed_as_of", "60.00")):
        assert two_days.sql(owed.format(f"{macro}('{today}')")) == [(amount,)]
        assert two_days.sql(owed.format(f"{macro}('{today - timedelta(2)}')")) == [("",)]
    [change] = two_days.table("sql", "from input_changes('2013-01-01', '2013-12-31')")
    assert (change["operating_day"], change["version"], change["feed"], change["line"]) == (DAYS[0], "2", "meter", "2")
    assert "mwh=700.000" in change["later_values"] and "mwh=700.000" not in change["earlier_values"]


def test_a_frame_adds_up_exactly_and_compares_days_with_text(_two_days):
    frame = settlement.as_frame(settlement.sql("from charges where amount > 0", store=_two_days.store))
    assert frame.sum(numeric_only=True)["amount"] == 80
    assert repr(frame[frame.operating_day == DAYS[0]].amount.sum()) == "Decimal('40.00')"
    assert frame.operating_day.min().date() == date(2013, 6, 30)

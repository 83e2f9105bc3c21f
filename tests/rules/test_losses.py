import pytest

from tests.support.market import ALL_DAY, Market, write_csv
from tests.support.shadow import check_explanations, shadow_store

DAY = "2013-06-12"


def through(day=DAY, **cells):
    """The worked example: 100 MWh cross A, at $30, and B, at $40. D is at $35."""
    market = Market(day).register("C", "interface").load("B", 100)
    for name, price in (("A", 30), ("D", 35)):
        market.set("prices", f"N{name}", ALL_DAY, price=price).load(name, 100, price_node=f"N{name}")
    for owner, share, factor in (("A", "0.6", "0.03"), ("B", "0.4", "0.02")):
        market.add("loss_factors", path="P", location=owner, share=share, loss_factor=factor)
    return market.set("through_schedules", "T1", **{"location": "C", "path": "P", "mwh": 100} | cells)


@pytest.mark.parametrize(("cells", "charged"), [({}, {("C", 1): "86.00"}), ({"provided_to": "D"}, {("D", 1): "91.00"})])
@pytest.mark.parametrize("day", ["2007-02-01", DAY])
def test_the_worked_example(settled, day, cells, charged):
    result = settled(through(day, **cells))
    assert result.lines("loss_credit") == {("A", 1): "-54.00", ("B", 1): "-32.00"}
    assert result.lines("loss_charge") == charged
    assert result.rows("charges", "sum(amount)") == [(0,)]


def test_a_line_is_rounded_once_from_its_exact_sum(settled):
    market = through(mwh="0.005").set("through_schedules", "T2", location="C", path="P", mwh="0.005")
    # Each transaction alone comes to 0.0043, and A's part of both to 0.0054.
    result = settled(market)
    assert (result.lines("loss_charge"), result.lines("loss_credit")) == ({("C", 1): "0.01"}, {("A", 1): "-0.01"})


def test_a_paths_latest_factors_replace_all_its_earlier_ones(settled):
    market = through().add(
        "loss_factors", path="P", location="RETIRED", effective_from="2010-01-01", share=1, loss_factor=1
    )
    for since, owner in ((DAY, "B"), ("2013-06-13", "A")):
        market.add("loss_factors", path="P", location=owner, effective_from=since, share=1, loss_factor="0.01")
    result = settled(market)
    assert result.lines("loss_credit") == {("B", 1): "-40.00"}
    assert result.gate("inputs") == {}


@pytest.mark.parametrize(
    ("cells", "factor", "check"),
    [
        ({"path": "OTHER"}, {}, "missing_loss_factors"),
        ({}, {"share": "0.598999"}, "missing_loss_factors"),
        ({}, {"share": "0.599"}, None),
        ({}, {"loss_factor": 3}, "missing_loss_factors"),
        ({"provided_to": "NOWHERE"}, {}, "unregistered_loss_location"),
        ({"location": "NOBODY"}, {}, "unregistered_location"),
    ],
)
@pytest.mark.long
def test_what_losses_lack_blocks_the_day(settled, cells, factor, check):
    found = settled(through(**cells).add("loss_factors", path="P", location="A", **factor)).gate("inputs")
    assert {name: each.outcome for name, each in found.items()} == ({check: "failed"} if check else {})


@pytest.mark.long
def test_losses_are_explained_and_a_participants_store_says_that_it_leaves_them_out(settle, tmp_path):
    settle("ingest", inputs := through().write(tmp_path / "all"))
    settle("run", DAY)
    assert {"loss_charge", "loss_credit"} <= check_explanations(settle, DAY)
    shadow = shadow_store(settle, inputs.iterdir(), "A_OWNER", [DAY], tmp_path / "own")
    assert shadow.sql("select amount from charges where charge_type ^@ 'loss'") == []
    assert "loss_charge and loss_credit are left out" in shadow("run", DAY).err
    line = {"location": "A", "hour_end": f"{DAY} 01:00", "charge_type": "loss_credit", "amount": -54}
    said = shadow("reconcile", write_csv(tmp_path / "statement.csv", [line])).err
    assert "Not compared: 1 of their lines of loss_credit, for -54.00" in said

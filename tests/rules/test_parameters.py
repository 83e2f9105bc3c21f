from datetime import date
from decimal import Decimal

import pytest

from settlement import UsageError
from settlement.rules.files import BUILT_IN
from settlement.rules.parameters import parse_overrides, recorded_tariff, tariff_on


def on(day, overrides=None):
    return tariff_on(
        date.fromisoformat(day), parse_overrides(overrides or {}, BUILT_IN.parameters), BUILT_IN.parameters
    )


@pytest.mark.parametrize(
    ("day", "rulebook"),
    [
        ("2007-02-01", "eis-2007"),
        ("2011-07-23", "eis-2007"),
        ("2011-07-24", "eis-2011"),
        ("2012-10-14", "eis-2011"),
        ("2012-10-15", "eis-2012"),
        ("2014-02-28", "eis-2012"),
        ("2014-03-01", "marketplace-2014"),
        ("2024-10-15", "marketplace-2014"),
        ("2024-10-16", "marketplace-2024"),
    ],
)
def test_the_day_picks_the_rulebook(day, rulebook):
    assert on(day).rulebook == rulebook


def test_no_rulebook_covers_a_day_before_the_market_opened():
    with pytest.raises(UsageError, match="2007-02-01"):
        on("2007-01-31")


def test_a_dated_override_starts_on_its_day():
    overrides = {"deviation": {"band_min_mw": {"2013-06-12": Decimal("6.5")}}}
    values = [on(day, overrides).values["deviation.band_min_mw"] for day in ("2013-06-11", "2013-06-12")]
    assert values == [5, Decimal("6.5")]


def test_choosing_another_rulebook_brings_its_values():
    values = on("2013-06-12", {"rulebook": "eis-2007"}).values
    assert (values["oome.paid"], values["deviation.curtailment_rules"]) == (False, False)


def test_recorded_parameters_read_back_the_same():
    tariff = on("2013-06-12", {"deviation.band_max_mw": "100"})
    of_a_run = {name: value for name, value in tariff.values.items() if not tariff.parameters[name].command}
    assert recorded_tariff(tariff.as_text(), tariff.parameters).values == of_a_run


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("oome.caped", "false"),
        ("oome.capped", "maybe"),
        ("deviation.reference", "min_mw"),
        ("deviation.band_share", "10"),
        ("deviation.band_share", "0.12345"),
        ("deviation.band_min_mw", "NaN"),
        ("prices.max_gap_intervals", "2.5"),
    ],
)
def test_a_wrong_override_is_refused_by_name(name, value):
    with pytest.raises(UsageError, match=name):
        parse_overrides({name: value}, BUILT_IN.parameters)


def test_another_rulebook_does_not_move_what_a_command_dates_by_the_calendar():
    assert on("2025-06-12", {"rulebook": "marketplace-2014"}).values["mitigation.impact_threshold"] == 25
    assert on("2014-06-12", {"rulebook": "marketplace-2024"}).values["mitigation.impact_threshold"] == 5
    assert "offer_cap.fixed_cost" not in on("2011-12-15", {"rulebook": "eis-2012"}).values

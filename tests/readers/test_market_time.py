"""The faults with time that other readers of market data have had."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from settlement import RefusedInputError
from tests.support.reading import read


def prices(heading, minutes, count, start="2013-06-12T00:00"):
    times = (datetime.fromisoformat(start) + timedelta(minutes=minutes * step) for step in range(count))
    return f"node,{heading},price\n" + "".join(f"N,{each},1\n" for each in times)


def numbered(day, hours):
    return "location,operating_day,hour_ending,mwh\n" + "".join(f"G,{day},{hour},{hour}\n" for hour in hours)


def wide(day, hours):
    values = ",".join(str(hour) if hour in hours else "" for hour in range(1, 26))
    return f"location,operating_day,{','.join(f'HE{hour:02}' for hour in range(1, 26))}\nG,{day},{values}\n"


def test_the_row_stamped_midnight_belongs_to_the_day_before(ingest, settle):
    ingest(meter="location,hour_end,mwh\nA,6/13/2013 12:00 AM,1\nB,2013-06-12 24:00,1\nC,2013-06-13 01:00,1\n")
    assert settle.sql("select operating_day from meter order by location") == [("2013-06-12",)] * 2 + [("2013-06-13",)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2013-06-13,2013-06-13 00:00", "belongs to the operating day 2013-06-12"),
        ("2013-06-12,00:00", "write its end as 24:00"),
    ],
)
def test_a_midnight_that_contradicts_its_operating_day_is_refused(row, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", f"location,operating_day,hour_end,mwh\nG,{row},1\n")


@pytest.mark.parametrize("layout", [numbered, wide])
@pytest.mark.parametrize(("day", "hours", "first_end"), [("2013-11-03", 25, 6), ("2013-03-10", 23, 7)])
def test_hours_are_counted_from_midnight_through_daylight_saving(layout, day, hours, first_end):
    table = read("meter", layout(day, range(1, hours + 1))).table
    ends = table["hour_end"].to_pylist()
    assert table["mwh"].to_pylist() == list(range(1, hours + 1))
    assert ends[0] == datetime.fromisoformat(f"{day}T0{first_end}:00Z")
    assert {later - earlier for earlier, later in pairwise(ends)} == {timedelta(hours=1)}


@pytest.mark.parametrize("layout", [numbered, wide])
def test_hours_numbered_by_the_clock_are_refused_on_those_days(layout):
    with pytest.raises(RefusedInputError, match="G has hours 1 to 24 of 2013-11-03, which has 25"):
        read("meter", layout("2013-11-03", range(1, 25)))
    with pytest.raises(RefusedInputError, match="from 1 to 23"):
        read("meter", layout("2013-03-10", [1, 2, *range(4, 25)]))


def test_the_repeated_hour_is_told_apart_by_its_zone_and_never_merged():
    text = "location,hour_end,mwh\nG,11/3/2013 1:00 AM CDT,5\nG,11/3/2013 1:00 AM CST,5\n"
    rows = read("meter", text)
    assert ([end.hour for end in rows.table["hour_end"].to_pylist()], rows.remarks[1:]) == ([6, 7], ())
    with pytest.raises(RefusedInputError, match="is ambiguous"):
        read("meter", text.replace(" CDT", "").replace(" CST", ""))


def test_a_start_time_is_not_an_end_time():
    starts = read("prices", prices("Interval Start", 5, 288))
    assert (starts.table["interval_end"][0].as_py(), starts.remarks) == (datetime(2013, 6, 12, 5, 5, tzinfo=UTC), ())
    assert "name the column interval_start" in read("prices", prices("interval_end", 5, 288)).remarks[0]
    assert read("prices", prices("interval_end", 5, 288, "2013-06-12T00:05")).remarks == ()


@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("heading", ["interval_end", "interval_start"])
def test_hourly_and_half_hourly_prices_are_refused(minutes, heading):
    with pytest.raises(RefusedInputError, match=f"line 3, column {heading}: the rows are {minutes} minutes apart"):
        read("prices", prices(heading, minutes, 24))


def test_other_coarse_rows_are_reported():
    assert "15 minutes apart" in read("prices", prices("interval_end", 15, 24)).remarks[0]
    mixed = prices("interval_end", 5, 48) + prices("", 60, 4).replace("N,", "HOURLY,").partition("\n")[2]
    assert "HOURLY has prices only on the hour" in read("prices", mixed).remarks[0]


def test_a_start_and_an_end_show_what_a_row_covers():
    def rows(minute):
        times = (f"N,2013-06-12 0{hour}:{minute},2013-06-12 0{hour + 1}:00,1\n" for hour in range(6))
        return "node,interval_start,interval_end,price\n" + "".join(times)

    assert read("prices", rows("55")).table.num_rows == 6
    with pytest.raises(RefusedInputError, match=r"line 2, column interval_start: .* covers 5 minutes"):
        read("prices", rows("00"))

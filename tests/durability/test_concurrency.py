import duckdb
import pytest

import settlement
from settlement.runs import steps
from tests.support.market import meter_of_l, overrun
from tests.support.processes import finish, start

DAYS = ("2013-06-12", "2013-06-13", "2013-06-14")
BILL = ("invoice", "--date", "2013-06-27")


@pytest.mark.long
def test_eight_processes_at_once_leave_a_gapless_log_and_bill_each_cent_once(settle, ingest, tmp_path):
    for day in DAYS:
        ingest(overrun(day))
    jobs = []
    for number in range(8):
        own = DAYS[number % 3]
        correction = tmp_path / f"meter_{number}.csv"
        # Some processes send the same file.
        correction.write_text(meter_of_l(100, own).replace("01:00", f"0{1 + number // 6}:00"))
        work = [("ingest", correction), ("run", DAYS[0]), ("run", own), BILL]
        jobs.append(work[number % 4 :] + work[: number % 4])

    with duckdb.connect(settle.store / "warehouse.duckdb", read_only=True) as reader:
        processes = [start(settle.store, *job, output=tmp_path / f"output-{n}") for n, job in enumerate(jobs)]
        assert [finish(each) for each in processes] == [0] * 8, [p.read_text() for p in tmp_path.glob("output-*")]
        assert reader.sql("select count(*) from events").fetchall() == [(3,)]

    records = sorted((settle.store / "log/events").iterdir())
    assert [int(path.stem) for path in records] == list(range(1, len(records) + 1))
    with duckdb.connect(settle.store / "warehouse.duckdb", read_only=True) as reader:
        assert reader.sql("select max(event) from events").fetchall() == [(len(records),)], "an older warehouse won"
    assert settle.sql(
        "select count(*), count(distinct sha256) from sources where file like '%meter_%.csv' and event > 3"
    ) == [("5", "5")]
    in_line = (
        "select version = row_number() over (partition by operating_day order by event) from runs where version > 0"
    )
    assert set(settle.sql(in_line)) == {("true",)}

    settle("run", DAYS[0], "--to", DAYS[-1])
    settle(*BILL)
    sums = "select participant, operating_day, sum(amount) from {} group by all order by all"
    assert settle.sql(sums.format("invoice_lines")) == settle.sql(sums.format("charges"))
    assert settle.sql("select max(invoice_number) = count(*) from invoices") == [("true",)]
    settle("verify", "--replay")


@pytest.mark.parametrize(("news", "lowest_line"), [("row", "-8000.00"), ("parameter", "-18.00")])
@pytest.mark.long
def test_a_run_that_read_less_never_replaces_one_that_read_more(settle, ingest, monkeypatch, news, lowest_line):
    ingest(overrun())
    record = steps.Settling.record

    def be_overtaken(*arguments):
        monkeypatch.setattr(steps.Settling, "record", record)
        if news == "row":
            ingest(meter=meter_of_l(100))
        else:
            with (settle.store / "settlement.toml").open("a") as settings:
                settings.write("[tariff]\ndeviation.band_min_mw = 24\n")
        settle("run", DAYS[0])
        return record(*arguments)

    monkeypatch.setattr(steps.Settling, "record", be_overtaken)
    settlement.run(DAYS[0], store=settle.store)
    assert settle.sql("select outcome from runs order by event") == [("published",), ("unchanged",)]
    assert settle.sql("select min(amount) from charges") == [(lowest_line,)]

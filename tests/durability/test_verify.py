import random
import shutil
from pathlib import Path

import pytest

from settlement.store import records
from settlement.store.store import Store
from tests.support.shell import Shell, contents

FORMAT_1 = Path(__file__).parent / "stores" / "format-1"


@pytest.fixture
def settle(tmp_path):
    return Shell(shutil.copytree(FORMAT_1 / "store", tmp_path / "elsewhere"))


def overwrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


def flip_a_bit(path, chance):
    changed = bytearray(path.read_bytes())
    changed[chance.randrange(len(changed))] ^= 1 << chance.randrange(8)
    overwrite(path, changed)


@pytest.mark.long
def test_a_store_of_format_1_rebuilds_elsewhere_to_the_same_documents_and_goes_on_working(settle, ingest):
    settle("rebuild")
    for folder in ("statements", "invoices"):
        issued = contents(FORMAT_1 / folder)
        assert issued
        assert {name: text for name, text in contents(settle.store / folder).items() if ".pdf" not in name} == issued
    assert len(list(settle.store.glob("invoices/*/*.pdf"))) == 4
    assert "2 versions replayed to the same lines" in settle("verify", "--replay").err
    assert {kind for (kind,) in settle.sql("select kind from events")} == {
        *("ingest", "retraction", "run", "dispute", "decision", "invoicing")
    }
    assert settle.table("run", "2013-06-12", "--stage", "S53")[0]["version"] == "3"
    assert settle.table("invoice") == []


@pytest.mark.long
def test_one_changed_bit_in_any_file_of_the_log_or_its_loss_is_named(settle):
    files = [path for path in sorted((settle.store / "log").rglob("*.*")) if path.is_file()]
    assert {path.suffix for path in files} == {".json", ".parquet", ".csv", ".pdf"}
    chance = random.Random(4)
    for path in files:
        original = path.read_bytes()
        flip_a_bit(path, chance)
        assert [row["file"] for row in settle.table("verify", status=4)] == [str(path)]
        path.unlink()
        assert [row["file"] for row in settle.table("verify", status=4)] == [str(path)]
        path.write_bytes(original)
    settle("verify")


def test_no_byte_of_a_record_can_change(settle):
    record = (settle.store / "log/events/000000004.json").read_bytes()
    for position in range(len(record)):
        with pytest.raises(ValueError, match="SHA-256"):
            records.decode(record[:position] + bytes([record[position] ^ 1]) + record[position + 1 :])


def test_a_record_that_is_rewritten_with_a_new_hash_breaks_the_chain(settle):
    log = Store.open(settle.store).log
    forged = log.read().event(2).model_copy(update={"recorded_by": "someone else"})
    overwrite(log.record_path(2), records.encode(forged))
    assert "does not follow from event 2" in settle("verify", status=4).out


def test_nothing_is_settled_or_billed_from_a_damaged_log(settle):
    flip_a_bit(next(settle.store.glob("log/data/meter/*/*")), random.Random(1))
    for path in settle.store.glob("log/data/telemetry/*/*"):
        flip_a_bit(path, random.Random(1))
    assert "has been changed" in settle("run", "2013-06-12", status=1).err
    max((settle.store / "log/events").iterdir()).unlink()
    assert "is missing" in settle("invoice", status=1).err


@pytest.mark.parametrize("pattern", ["statements/*/v1/G_OWNER.csv", "invoices/*/000001*.pdf"])
@pytest.mark.long
def test_an_altered_document_is_named_and_rebuild_restores_it(settle, pattern):
    settle("status")
    [path] = settle.store.glob(pattern)
    flip_a_bit(path, random.Random(1))
    assert path.name in settle("verify", status=4).out
    settle("rebuild")
    settle("verify")


def test_a_damaged_file_that_the_warehouse_needs_is_named(settle):
    overwrite(path := next(settle.store.glob("log/data/dispatch/*/*")), b"junk")
    assert f"{path} has been changed" in settle("sql", "from dispatch", status=1).err
    path.unlink()
    assert f"{path} is missing" in settle("sql", "from dispatch", status=1).err


def test_a_missing_document_is_written_again(settle):
    settle("status")
    (path := next(settle.store.glob("invoices/*/*.pdf"))).unlink()
    assert f"{path.name} was missing" in settle("verify").err
    assert path.exists()


@pytest.mark.filterwarnings("ignore:Pydantic serializer")
@pytest.mark.parametrize("change", [{"format": 99}, {"kind": "of_next_year"}])
def test_a_newer_record_asks_for_an_upgrade(settle, change):
    log = Store.open(settle.store).log
    last = log.read().after(0)[-1]
    overwrite(log.record_path(last.number), records.encode(last.model_copy(update=change)))
    for command in ("status", "verify"):
        assert "Upgrade" in settle(command, status=2).err


def test_a_log_that_cannot_be_listed_is_not_taken_for_an_empty_one(settle):
    shutil.rmtree(settle.store / "log/head")
    shutil.rmtree(events := settle.store / "log/events")
    events.symlink_to(events)  # Even root cannot read this.
    assert "symbolic links" in settle("status", status=1).err


def test_any_login_can_open_the_lock_for_writing(settle):
    settle("status")
    assert (settle.store / ".lock").stat().st_mode & 0o666 == 0o666


@pytest.mark.parametrize("kept", ["format-1", "format-2", "format-3", "format-4"])
@pytest.mark.long
def test_a_participants_marketplace_store_opens_whole(tmp_path, kept):
    shadow = Shell(FORMAT_1.with_name(kept) / "shadow").copy_to(tmp_path / "shadow")
    shadow("verify", "--replay")
    views = [name for (name,) in shadow.sql("show tables")]
    counts = dict(shadow.sql(" union all ".join(f"select '{name}', count(each) from {name} as each" for name in views)))
    totals = "ingested_pool_totals" if kept == "format-4" else "market_totals"
    assert [counts[name] for name in ("ruc_periods", "ruc_intervals", totals)] == ["1", "12", "1"]
    explained = shadow.table("explain", "2014-06-12", "G", "--hour", 3, "--version", 1)
    assert {row["charge_type"]: row["amount"] for row in explained} == {
        "real_time_energy": "-500.00",
        "real_time_reserve": "-20.00",
        "ruc_make_whole": "-2050.00",
        "uplift": "5.00",
    }


@pytest.mark.long
@pytest.mark.parametrize(("name", "versions"), [("format-2", 3), ("format-3", 4), ("format-4", 4)])
def test_a_stored_day_replays_by_rules_that_only_its_log_still_has(tmp_path, name, versions):
    kept = FORMAT_1.with_name(name)
    settle = Shell(kept / "store").copy_to(tmp_path / "store")
    assert f"{versions} versions replayed" in settle("verify", "--replay").err
    assert contents(settle.store / "statements") == contents(kept / "statements")
    assert "admin_fee" in settle("explain", "2013-06-25", "L", "--hour", 1).out
    assert [row["operating_day"] for row in settle.table("status") if row["held_by"]] == ["2013-06-20"]
    assert "as in event" in settle("run", "2013-06-25", "--dry-run").err
    assert [row["state"] for row in settle.table("dispute", "list")] == ["granted", "reversed", "withdrawn"]
    [(event,)] = settle.sql("select event from sources where file = 'prices.csv'")
    settle("files", event, "--out", tmp_path / "received")
    assert (tmp_path / "received/prices.csv").read_text().endswith("N2999,2013-06-28 12:00,30\n")
    assert contents(kept / "invoices").items() <= contents(settle.store / "invoices").items()


@pytest.mark.parametrize("kept", ["format-3", "format-4"])
def test_a_store_keeps_what_people_confirmed_estimated_and_approved(tmp_path, kept):
    settle = Shell(FORMAT_1.with_name(kept) / "store").copy_to(tmp_path / "store")
    said = " | ".join(summary for (summary,) in settle.sql("select summary from events"))
    for words in (
        "confirmed: A test run",
        "estimated: A faulty meter",
        "(An order)",
        "signed off",
        "approved by second",
        *("cancelling event", "set off on 2013-07-12", "2013-06 closed"),
        *(["made by `payout`"] if kept == "format-3" else ["RUN-20130712", "written off"]),
    ):
        assert words in said
    assert settle.sql("select location, mwh from meter where estimated") == [("G", "130.000")]  # Its telemetry.

"""Backups, logs that were set back, and commands that die just after their event."""

import errno
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from pypdf import PdfReader

import settlement
from settlement.common import disk
from tests.durability.test_verify import overwrite
from tests.support.console import client_of
from tests.support.market import overrun
from tests.support.shell import Shell, contents

DAY = "2013-06-12"
DISPUTE = ("dispute", "open", DAY, "G", "--ground", "data", "--note")


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    """A published day and its backup, and the same store after invoices 1 and 2 and a dispute with its letter."""
    folder = tmp_path_factory.mktemp("recovery")
    early = Shell(folder / "early")
    early("ingest", overrun().write(folder / "inputs"))
    early("run", DAY)
    early("backup", folder / "backup")
    late = early.copy_to(folder / "late")
    late("invoice")
    late(*DISPUTE, "The first")
    late("dispute", "deny", "D-0001", "--note", "No")
    late("dispute", "letter", "D-0001")
    late("status")
    return folder


@pytest.fixture
def settle(stores, tmp_path):
    return Shell(stores / "late").copy_to(tmp_path / "store")


@pytest.fixture
def backup(stores, tmp_path):
    return shutil.copytree(stores / "backup", tmp_path / "backup")


def cut(settle, last):
    shutil.rmtree(settle.store / "log/head")
    for record in sorted((settle.store / "log/events").iterdir())[last:]:
        record.unlink()


def remove(settle, *names):
    for path in (settle.store / name for name in names):
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def test_a_backup_adds_what_is_new_and_restores_to_the_same_store(settle, backup, tmp_path):
    old = {path: path.stat().st_ino for path in (backup / "log").rglob("*.*")}
    head = settle("backup", backup).out.strip()
    assert {path: path.stat().st_ino for path in old} == old
    assert "Copied 0 events and 0 files" in settle("backup", backup).err
    new = Shell(tmp_path / "new")
    assert "The next invoice is number 3, and the next dispute is D-0002" in new("restore", backup).err
    new("verify", "--head", head)
    for folder in ("log", "statements", "invoices"):
        assert contents(new.store / folder) == contents(settle.store / folder)


@pytest.mark.parametrize("pattern", ["log/events/000000002.json", "log/data/meter/*/*"])
@pytest.mark.long
def test_damage_is_never_copied_and_either_side_mends_the_other(settle, backup, pattern):
    [ours], [theirs] = settle.store.glob(pattern), backup.glob(pattern)
    good = ours.read_bytes()
    overwrite(ours, b"junk")
    assert f"settle restore {backup} " in settle("backup", backup, status=4).err
    assert theirs.read_bytes() == good and (backup / "log/events/000000005.json").exists()
    settle("restore", backup)
    overwrite(theirs, b"junk")
    assert "replaced by a good copy" in settle("backup", backup).err
    assert ours.read_bytes() == theirs.read_bytes() == good


def test_a_deleted_rule_comes_back_with_no_backup_and_no_restore(settle, backup, tmp_path):
    settle.add_rules({"sql/eis/charges/uplift.toml": 'label = "Neutrality"'})
    settle("backup", backup)
    (new := Shell(tmp_path / "new"))("restore", backup)
    assert contents(new.store / "rules") == contents(settle.store / "rules")
    remove(settle, "rules")
    assert "differs from the backup's" in settle("restore", backup).err
    settle("backup", backup)
    assert not (settle.store / "rules").exists() and not (backup / "rules").exists()
    assert len(list(backup.glob("earlier/*/rules/sql/eis/charges/uplift.toml"))) == 1


@pytest.mark.long
def test_a_backup_is_left_alone_by_a_store_that_is_absent_shorter_or_another(settle, backup, stores, tmp_path):
    settle("backup", backup)
    before, other = contents(backup), Shell(stores / "early").copy_to(tmp_path / "other")
    assert "There is no store" in Shell(tmp_path / "unmounted")("backup", backup, status=2).err
    assert "the store only 2" in other("backup", backup, status=2).err
    for note in "abc":
        other(*DISPUTE, note)
    for command in ("backup", "restore"):
        assert "not one chain" in other(command, backup, status=2).err
    assert contents(backup) == before
    settle("backup", tmp_path, status=2)
    settle("restore", tmp_path / "unmounted", status=2)


def test_a_restore_that_stops_halfway_leaves_no_log_that_looks_whole(settle, backup, tmp_path):
    settle("backup", backup)
    overwrite(backup / "log/events/000000003.json", b"junk")
    (new := Shell(tmp_path / "new"))("restore", backup, status=4)
    assert "000000003.json is missing" in new("invoice", status=1).err


WITNESSES = ("warehouse.duckdb", ".cache", "invoices", "reports", "log/documents")


@pytest.mark.parametrize("witness", WITNESSES)
def test_any_one_witness_shows_that_the_log_was_set_back(settle, witness):
    cut(settle, 2)
    remove(settle, *(name for name in WITNESSES if name != witness))
    before = contents(settle.store)
    assert witness in settle("verify", status=4).out
    for words in (["status"], ["invoice"], ["invoice", "--dry-run"], ["rebuild"], [*DISPUTE, "Another"]):
        assert settle(*words, status=1).err.startswith("The log has lost events")
    page = client_of(settle.store).get("/").text
    assert page.index("The log has lost events") < page.index("<h1>") and "settle invoice" not in page
    assert contents(settle.store) == before


@pytest.mark.long
def test_numbering_goes_on_after_a_declared_loss(settle, backup):
    shutil.rmtree(settle.store / "log")
    assert "declare-loss" in settle("restore", backup, status=4).err
    assert "shows invoice 2" in settle("declare-loss", "--reason", "Fire", "--last-invoice", 1, status=2).err
    for _ in range(2):
        said = settle("declare-loss", "--reason", "Fire", "--last-invoice", 4).err
        assert "Event 3: declared lost, with invoices 1 to 4 and dispute 1." in said
    assert len(list(settle.store.glob("lost/event-3/invoices/*/*.pdf"))) == 2
    issued = settle("invoice", "--format", "csv")
    assert [row["invoice_number"] for row in issued.rows] == ["5", "6"] and "its lost invoice is void" in issued.err
    assert settle(*DISPUTE, "Another").out == "D-0002\n"
    settle("verify", "--replay")
    assert "Nothing in the store shows a loss" in settle("declare-loss", "--reason", "None", status=2).err


def test_a_loss_can_be_declared_when_only_the_last_record_is_gone(settle):
    remove(settle, "log/events/000000005.json")
    settle("status", status=1)
    assert "no invoice and no dispute" in settle("declare-loss", "--reason", "Deleted").err
    settle("verify")


@pytest.mark.long
def test_the_head_on_an_invoice_proves_that_the_log_was_cut_or_rewritten(settle, stores, tmp_path):
    pdf = next(settle.store.glob("invoices/*/000002*.pdf"))
    head = re.search(r"\d+:[0-9a-f]{64}:2", PdfReader(pdf).pages[0].extract_text())[0]
    assert head in pdf.with_suffix(".csv").read_text()
    settle("verify", "--head", head)
    other = Shell(stores / "early").copy_to(tmp_path / "other")
    assert "but not the invoice 2" in other("verify", "--head", head, status=4).out
    other(*DISPUTE, "Another history")
    other("invoice")
    assert "but not the invoice 2" in other("verify", "--head", head, status=4).out
    assert "rewritten" in other("verify", "--head", settle("backup", tmp_path / "b").out[2:], status=4).out
    settle("verify", "--head", head[:-9], status=2)


def full(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failure_after_the_event_names_it_and_a_repeat_completes_the_batch(stores, tmp_path, monkeypatch):
    settle = Shell(stores / "early").copy_to(tmp_path / "store")
    with monkeypatch.context() as patch:
        patch.setattr("settlement.store.log.Log.mark_head", full)
        assert re.search(r"Event 3 was recorded.*invoices 1 to 2", settle("invoice", status=1).err)
        with pytest.raises(OSError, match="Event 4 was recorded"):
            settlement.retract(1, reason="A mistake", store=settle.store)
    assert re.search(r"last batch issued invoices 1 to 2.*were missing", settle("invoice").err)
    assert len(list(settle.store.glob("invoices/*/*"))) == 4
    assert "last batch issued invoices 1 to 2" in settle("invoice").err


def test_invoices_that_never_reached_the_log_are_no_sign_of_a_loss(stores, tmp_path, monkeypatch):
    settle = Shell(stores / "early").copy_to(tmp_path / "store")
    with monkeypatch.context() as patch:
        patch.setattr(disk, "create_if_absent", full)
        assert "was recorded" not in settle("invoice", status=1).err
    assert list(settle.store.glob("log/documents/*/*.csv"))
    assert [row["invoice_number"] for row in settle.table("invoice", "--date", "2013-06-20")] == ["1", "2"]


@pytest.mark.long
def test_status_sql_and_verify_need_no_room_on_any_disk(settle, monkeypatch):
    remove(settle, "warehouse.duckdb", ".cache", "statements")
    for owner, name in ((disk, "write_synced"), (tempfile, "mkdtemp"), (Path, "mkdir")):
        monkeypatch.setattr(owner, name, full)
    assert settle.states() == {DAY: "published"}
    assert settle.sql("select total from invoices order by invoice_number") == [("30.00",), ("-30.00",)]
    assert "intact" in settle("verify").err

import os
import shutil
import signal
import ssl
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pytest

import settlement
from deploy.components import free_port
from settlement.in_airflow.scheduled import ingest_inbox
from settlement.intake.inbox import empty_bucket
from settlement.store.storage import local_copy as cache
from settlement.store.storage.bucket import Bucket, Listed
from settlement.store.store import Store
from tests.rulebooks.test_own_rules import EXAMPLE
from tests.support.console import client_of
from tests.support.market import meter_of_l, overrun
from tests.support.minio import SECRET, new_bucket, proxy
from tests.support.nights import left_in_inbox
from tests.support.processes import finish, on_machine, start
from tests.support.shell import Shell, contents

pytestmark = pytest.mark.bucket

DAY = "2013-06-12"
LINES = "from charge_history order by all"


def test_the_demo_runs_in_a_locked_bucket_which_never_sees_the_log_replaced_or_removed(machine, tmp_path):
    client, name = new_bucket(is_locked=True)
    remote, local = Shell(f"s3://{name}"), Shell(tmp_path / "local")
    assert f"s3://{name}/statements/" in remote("demo").out
    machine("second")
    assert "intact" in remote("verify").err
    page = client_of(f"s3://{name}").get(f"/days/{DAY}/line?location=WIND_1&hour=14&charge_type=uplift")
    assert page.status_code == 200 and SECRET not in page.text
    pages = list(client.get_paginator("list_object_versions").paginate(Bucket=name, Prefix="log/"))
    keys = [each["Key"] for page in pages for each in page["Versions"]]
    assert len(keys) == len(set(keys)) > 300 and not any("DeleteMarkers" in page for page in pages)
    local("restore", f"s3://{name}")
    assert remote.sql(LINES) == local.sql(LINES)
    for path, content in contents(local.store / "invoices").items():
        assert not content or Bucket(f"s3://{name}").get(f"invoices/{path}") == content


def test_a_store_moves_between_a_folder_and_a_bucket_with_its_settings_and_rules(
    settle, ingest, remote, machine, tmp_path
):
    settle.configure("[tariff]\ndeviation.band_min_mw = 24\n")
    settle.add_rules(EXAMPLE)
    ingest(overrun())
    settle("run", DAY)
    head = settle("backup", remote.address).out
    machine("second")
    assert remote.table("run", DAY)[0]["outcome"] == "unchanged"
    bucket = Bucket(remote.address)
    bucket.put({"settlement.toml": bucket.get("settlement.toml").replace(b"= 24", b"= 25")})
    assert remote.states() == {DAY: "stale"}
    bucket.remove(f"rules/{name}" for name in EXAMPLE)
    assert f"{remote.address}/statements/{DAY}/v2" in remote("run", DAY).err
    remote("backup", tmp_path / "back")
    back = Shell(tmp_path / "back")
    back("verify", "--replay", "--head", head)
    assert back.sql("select distinct charge_type from charges order by all") == [
        ("uninstructed_deviation",),
        ("uplift",),
    ]
    restored = Shell(f"s3://{remote.bucket}/restored")
    restored("restore", tmp_path / "back")
    assert restored.sql(LINES) == back.sql(LINES) and restored.store != remote.store
    assert Bucket(f"s3://{remote.bucket}/restored").names_in(f"statements/{DAY}/v2") == ["G_OWNER.csv", "L_OWNER.csv"]


def test_the_cache_is_checked_bounded_and_can_be_deleted_and_verify_reads_the_bucket(remote, tmp_path, monkeypatch):
    remote("ingest", overrun().write(tmp_path / "inputs"))
    remote("run", DAY)
    lines, cached = remote.sql(LINES), Path(os.environ["SETTLEMENT_CACHE"])
    for path in (*cached.rglob("*.parquet"), *cached.rglob("00*.json")):
        path.unlink()
        path.write_bytes(b"junk")
    assert remote.sql(LINES) == lines
    monkeypatch.setattr(cache, "IN_USE_SECONDS", 0)
    monkeypatch.setenv("SETTLEMENT_CACHE_GB", "0.00001")
    remote("rebuild")
    assert 0 < sum(path.stat().st_size for path in cached.rglob("*.parquet")) <= 10_000
    monkeypatch.delenv("SETTLEMENT_CACHE_GB")
    shutil.rmtree(cached)
    assert remote.sql(LINES) == lines and remote.sql("select count(*) from meter") == [("48",)]
    [charges] = Bucket(remote.address).files_in("log/data/charges")
    remote.client.put_object(Bucket=remote.bucket, Key=f"a market/log/data/charges/{charges.name}", Body=b"junk")
    assert f"{remote.address}/log/data/charges" in remote("verify", status=4).out


def test_a_bucket_that_has_lost_its_last_event_is_refused_on_every_machine_until_that_is_declared(
    remote, machine, tmp_path
):
    remote("ingest", overrun().write(tmp_path / "inputs"))
    remote("run", DAY)
    for stray in ("marks/", "marks/.keep"):
        remote.client.put_object(Bucket=remote.bucket, Key=f"a market/{stray}", Body=b"")
    remote("accounts")
    remote.client.delete_object(Bucket=remote.bucket, Key="a market/log/events/000000002.json")
    assert "no longer has the event 2" in remote("accounts", status=1).err
    assert "no longer has the event 2" in remote("run", DAY, status=1).err
    machine("second")
    assert "000000002.json is missing" in remote("run", DAY, status=1).err
    remote("declare-loss", "--reason", "Deleted")
    machine("third")
    assert remote.table("run", DAY)[0]["version"] == "1"


def once(how, method, within):
    numbers = count()
    return lambda asked, path: how if asked == method and within in path and not next(numbers) else None


@pytest.mark.parametrize(
    "fault",
    [
        *((how, "PUT", "/events/") for how in ("lost", "slow", 409, 500)),
        ("lost", "PUT", "/data/"),
        ("cut", "GET", "settlement.toml"),
        ("stalled", "GET", "settlement.toml"),
        (503, "GET", "events"),
    ],
    ids=str,
)
def test_a_fault_of_the_server_is_tried_again_and_the_event_is_recorded_once(remote, fault, monkeypatch, tmp_path):
    remote("init")
    (tmp_path / "meter.csv").write_text(meter_of_l(1))
    with proxy(os.environ["AWS_ENDPOINT_URL"], failing := once(*fault)) as endpoint, monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", endpoint)
        patch.setenv("SETTLEMENT_S3_SECONDS", "1")
        assert "Event 1: ingested 1 row" in remote("ingest", tmp_path / "meter.csv").err
    assert failing(*fault[1:]) is None, "the fault was never met"
    assert remote.sql("select count(*) from events") == [("1",)]


def test_a_server_that_is_down_or_refuses_is_an_error_and_never_an_empty_log(remote, monkeypatch, tmp_path):
    (tmp_path / "meter.csv").write_text(meter_of_l(1))
    remote("ingest", tmp_path / "meter.csv")
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    with proxy(os.environ["AWS_ENDPOINT_URL"], lambda _, path: 500 if "events" in path else None) as unable:
        for name, value, cause in (
            ("AWS_ENDPOINT_URL", f"http://user:{SECRET}@127.0.0.1:{free_port()}", "EndpointConnectionError"),
            ("AWS_ENDPOINT_URL", unable, "InternalError"),
            ("AWS_SECRET_ACCESS_KEY", f"{SECRET}-2", "SignatureDoesNotMatch"),
        ):
            with monkeypatch.context() as patch:
                patch.setenv(name, value)
                for words in (["status"], ["ingest", tmp_path / "meter.csv"], ["verify"]):
                    said = remote(*words, status=1).err
                    assert cause in said and SECRET not in said
    assert "no bucket" in Shell("s3://absent/x")("init", status=2).err
    assert SECRET not in Shell(f"s3://tester:{SECRET}@{remote.bucket}")("init", status=2).err


def test_a_server_that_takes_a_second_put_is_refused(remote, monkeypatch):
    with proxy(os.environ["AWS_ENDPOINT_URL"], lambda *_: "unconditional") as endpoint:
        monkeypatch.setenv("AWS_ENDPOINT_URL", endpoint)
        assert "does not refuse a second put" in remote("init", status=2).err
        assert Bucket(remote.address).files_in("") == []


def test_an_inbox_in_a_bucket_is_emptied_into_processed_and_refused(remote, tmp_path):
    inbox = Bucket(f"s3://{remote.bucket}/inbox")
    files = {f"day/{path.name}": path.read_bytes() for path in overrun().write(tmp_path / "inputs").iterdir()}
    inbox.put(files | {"meter_bad.csv": b"junk", "z/meter.csv.part": b""})
    night = partial(ingest_inbox, inbox.address, datetime(2013, 6, 13, tzinfo=UTC))
    report = night(store=remote.address)
    assert left_in_inbox(report) == {"meter_bad.csv": True, "z/meter.csv.part": False}
    assert {each.name for each in inbox.files_in("")} == {
        *(f"processed/2013-06-13T000000Z/{name}" for name in files),
        *(f"refused/2013-06-13T000000Z/meter_bad.csv{each}" for each in ("", ".reason.txt")),
        "z/meter.csv.part",
    }
    assert remote.sql("select file from sources where feed = 'meter'") == [(f"{inbox.address}/day/meter.csv",)]
    assert left_in_inbox(night(store=remote.address)) == {"z/meter.csv.part": False}
    with pytest.raises(settlement.UsageError, match="earlier nights"):
        night(store=f"s3://{remote.bucket}/mistyped")


def test_keys_that_cannot_be_files_and_large_objects_stay_in_the_inbox_and_stop_no_other(remote, monkeypatch):
    """MinIO itself refuses such keys, so the listing and the objects are made up."""
    stuck = {"x" * 260 + ".csv": 1, "meter.csv/b.csv": 1, "meter_large.csv": 2**30}
    sizes, removed, inbox = dict(sorted((stuck | {"meter.csv": 50}).items())), [], Bucket(f"s3://{remote.bucket}/inbox")
    listing = [Listed(name, "", size) for name, size in sizes.items()]
    monkeypatch.setattr(inbox, "files_in", lambda _, after, most: [each for each in listing if each.name > after])
    monkeypatch.setattr(inbox, "get", {"meter.csv": meter_of_l(1).encode()}.__getitem__)
    monkeypatch.setattr(inbox, "remove", removed.extend)
    report = empty_bucket(Store.open(remote.address, or_new=True), inbox, datetime(2013, 6, 13, tzinfo=UTC))
    assert removed == ["meter.csv"]
    assert left_in_inbox(report) == dict.fromkeys(["meter_large.csv", *(f"{inbox.address}/{x}" for x in stuck)], True)
    assert remote.sql("select mwh from meter") == [("1.000",)]


@pytest.mark.parametrize("error", [ssl.SSLError(SECRET), RuntimeError(f"The credentials {SECRET} are expired")])
def test_a_failure_that_is_not_boto3s_own_is_named_without_its_text(remote, monkeypatch, error):
    remote("init")
    monkeypatch.setattr("botocore.client.BaseClient._make_api_call", Mock(side_effect=error))
    said = remote("status", status=1).err
    assert type(error).__name__ in said and SECRET not in said


def test_a_directory_bucket_is_refused(machine):
    assert "directory bucket" in Shell("s3://market--usw2-az1--x-s3")("init", status=2).err


@pytest.mark.parametrize("key", ["log/data/", "log/events/", "statements/"])
def test_another_machine_finishes_a_run_that_was_killed_after_a_put(remote, machine, tmp_path, key):
    remote("ingest", overrun().write(tmp_path / "inputs"))
    dying = partial(on_machine, machine("dying"), (key, 1))
    assert finish(start(remote.address, ("run", DAY), output=tmp_path / "output", prepare=dying)) == -signal.SIGKILL
    machine("second")
    remote("run", DAY)
    assert remote.sql("select version, sum(amount) from charge_history where location = 'G' group by all") == [
        ("1", "30.00")
    ]
    assert Bucket(remote.address).names_in(f"statements/{DAY}/v1") == ["G_OWNER.csv", "L_OWNER.csv"]
    remote("verify")


def test_two_machines_settle_a_month_though_one_is_killed_and_it_equals_a_folders(remote, settle, machine, tmp_path):
    days = [f"2013-06-{day:02}" for day in range(1, 31)]
    inputs = [overrun(day).set("telemetry", "G", mw=121 + at).write(tmp_path / day) for at, day in enumerate(days)]
    for shell in (remote, settle):
        shell("ingest", *inputs)
    work = {"a": (days[0], days[14], ("log/events/", 8)), "b": (days[15], days[-1], None)}
    workers = [
        start(
            remote.address,
            ("run", first, "--to", last),
            output=tmp_path / f"{name}.txt",
            prepare=partial(on_machine, machine(name), dies),
        )
        for name, (first, last, dies) in work.items()
    ]
    assert [finish(each) for each in workers] == [-signal.SIGKILL, 0]
    left = [day for day, state in remote.states().items() if state != "published"]
    remote("run", left[0], "--to", left[-1])
    settle("run", days[0], "--to", days[-1])
    machine("auditor")
    assert len(left) > 1 and remote.sql(LINES) == settle.sql(LINES)
    assert "30 versions replayed to the same lines" in remote("verify", "--replay").err


def test_four_machines_at_once_leave_a_gapless_log_and_bill_each_cent_once(remote, machine, tmp_path):
    remote("ingest", overrun().write(tmp_path / "inputs"))
    workers, bill = [], ("invoice", "--date", "2013-06-27")
    for number in range(4):
        (path := tmp_path / f"meter_{number}.csv").write_text(meter_of_l(290 + number))
        work = [("ingest", path), ("run", DAY), bill]
        prepare = partial(on_machine, machine(str(number)), None)
        workers.append(
            start(
                remote.address, *work[number % 3 :], *work[: number % 3], output=path.with_suffix(""), prepare=prepare
            )
        )
    assert [finish(each) for each in workers] == [0] * 4, [(tmp_path / f"meter_{n}").read_text() for n in range(4)]
    remote("run", DAY)
    remote(*bill)
    sums = "select participant, sum(amount) from {} group by all order by all"
    assert remote.sql(sums.format("invoice_lines")) == remote.sql(sums.format("charges"))
    assert remote.sql("select max(invoice_number) = count(*) from invoices") == [("true",)]
    remote("verify", "--replay")


def test_a_loss_declared_from_a_new_machine_never_uses_an_invoice_number_again(remote, machine, tmp_path):
    remote("ingest", overrun().write(tmp_path / "inputs"))
    remote("run", DAY)
    remote("invoice", "--date", "2013-06-27")
    remote.client.delete_object(Bucket=remote.bucket, Key="a market/log/events/000000003.json")
    machine("second")
    remote("declare-loss", "--reason", "Deleted")
    remote("invoice", "--date", "2013-06-28")
    assert remote.sql("select invoice_number from invoices order by all") == [("3",), ("4",)]
    bucket = Bucket(remote.address)
    assert {each.name[:10] for each in bucket.files_in("invoices")} == {"2013-06-28"}
    assert {each.name[:10] for each in bucket.files_in("lost/event-3/invoices")} == {"2013-06-27"}


@pytest.mark.parametrize("command", ["backup", "restore"])
def test_a_half_copied_store_is_refused_and_another_machine_finishes_it(
    settle, ingest, remote, machine, tmp_path, command
):
    settle.add_rules(EXAMPLE)
    ingest(overrun())
    settle("run", DAY)
    here, there = (settle.store, remote.address) if command == "backup" else (remote.address, settle.store)
    dying = partial(on_machine, machine("dying"), ("log/events/", 1))
    assert finish(start(here, (command, str(there)), output=tmp_path / "output", prepare=dying)) == -signal.SIGKILL
    machine("second")
    remote("run", DAY, status=2 if command == "backup" else 1)
    Shell(here)(command, there)
    machine("third")
    assert remote.table("run", DAY)[0]["outcome"] == "unchanged"


def test_a_backup_keeps_the_settings_that_it_replaces_and_is_not_made_within_its_store(settle, ingest, remote):
    ingest(overrun())
    settle("backup", remote.address)
    before = (settle.store / "settlement.toml").read_bytes()
    settle.configure("[tariff]\ndeviation.band_min_mw = 24\n")
    settle("backup", remote.address)
    bucket = Bucket(remote.address)
    assert [bucket.get(f"earlier/{each.name}") for each in bucket.files_in("earlier")] == [before]
    assert "one within the other" in remote("backup", f"{remote.address}/copy", status=2).err


def test_the_cache_of_a_log_that_was_replaced_is_named_as_the_cause(remote, machine, tmp_path):
    for name, values in (("first", [1]), ("second", [2, 3])):
        for each in remote.client.list_objects_v2(Bucket=remote.bucket).get("Contents", ()):
            remote.client.delete_object(Bucket=remote.bucket, Key=each["Key"])
        machine(name)
        for value in values:
            (tmp_path / "meter.csv").write_text(meter_of_l(value))
            remote("ingest", tmp_path / "meter.csv")
    machine("first")
    [cached] = (tmp_path / "first").iterdir()
    assert f"delete its cache, the folder {cached.name} in {cached.parent}" in remote("run", DAY, status=1).err


def test_an_address_where_only_a_local_path_will_do_and_a_bad_setting_are_refused(remote, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    remote("ingest", overrun().write(tmp_path / "inputs"))
    remote("run", DAY)
    assert "download this first" in remote("ingest", f"{remote.address}/meter.csv", status=2).err
    assert "Name a local path" in remote("report", DAY, "--out", f"{remote.address}/x.html", status=2).err
    assert not (tmp_path / "s3:").exists()
    monkeypatch.setenv("SETTLEMENT_S3_SECONDS", "soon")
    assert "SETTLEMENT_S3_SECONDS must be" in remote("status", status=2).err

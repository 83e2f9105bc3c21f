"""Makes the kept stores of the current format: python -m tests.durability.make_store

Once a format is released its stores are never made again, since later releases must open them as they are.
"""

import contextlib
import os
import re
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

from settlement import payout, submit
from settlement.in_airflow.scheduled import ingest_inbox
from settlement.store.events import STORE_FORMAT, Token
from settlement.store.store import Store
from tests.commands.test_months import build as build_months, send
from tests.rulebooks.test_own_rules import EXAMPLE
from tests.rules.test_make_whole import with_reserve
from tests.support.market import meter_of_l, overrun
from tests.support.reading import zipped
from tests.support.shell import Shell

DAY, REVIEWED_DAY = "2013-06-12", "2013-06-27"
REVIEWED = """
[invoices]
require_approval = true
[approvals]
adjustment_over = 100
[tariff]
oome.capped = { 2013-06-27 = false, reason = "An order" }
"""

if __name__ == "__main__":
    kept = Path(__file__).resolve().parent / "stores" / f"format-{STORE_FORMAT}"
    kept.mkdir(parents=True)
    os.environ["SETTLEMENT_USER"] = "operator"
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        settle = Shell("store")
        settle("ingest", overrun().write("inputs"))
        settle("run", DAY)
        settle("invoice", "--date", "2013-06-20")
        settle("dispute", "open", DAY, "G", "--ground", "beyond_control", "--end", "00:30", "--note", "A storm")
        settle("dispute", "grant", "D-0001", "--note", "Agreed")
        Path("meter.csv").write_text(meter_of_l(1))
        settle("ingest", "meter.csv")
        settle("retract", 6, "--reason", "The wrong file")
        settle("run", DAY)
        settle("run", "2013-06-13", status=3)
        settle("invoice", "--date", "2013-06-27")
        Path("inbox").mkdir()
        for name in ("meter_2013-06-20.csv", "meter_2013-06-21.csv"):
            Path("inbox", name).write_text("junk")
        ingest_inbox(Path("inbox"), datetime(2013, 6, 28, tzinfo=UTC), store="store")
        settle("dismiss", "meter_2013-06-21.csv", "--reason", "Not ours")
        settle.add_rules(EXAMPLE)
        settle("ingest", overrun("2013-06-25").set("meter", "GHOST", mwh=1).write("later"))
        settle("run", "2013-06-25", "--accept", "unregistered_location", "--reason", "Retired")
        settle("invoice", "--date", "2013-07-04")
        # A dispute's whole life, and a file that is large enough to be stored compressed.
        Path("evidence.txt").write_text("The log of the control room")
        claim = ("dispute", "open", "2013-06-25", "G", "--ground", "beyond_control", "--note", "Ice")
        settle(*claim, "--amount", "30", "--charge-type", "uninstructed_deviation", "--attach", "evidence.txt")
        settle("dispute", "grant", "D-0002", "--end", "00:15", "--note", "In part")
        settle("dispute", "reverse", "D-0002", "--note", "A mistake")
        settle(*claim, "--start", "00:30")
        settle("dispute", "withdraw", "D-0003", "--note", "Sent twice")
        nodes = "".join(f"N{number},2013-06-28 12:00,30\n" for number in range(3000))
        Path("prices.csv").write_text(f"node,interval_end,price\n{nodes}")
        settle("ingest", "prices.csv")
        # An estimate, a confirmation, a changed parameter and two approvals.
        settle.configure(REVIEWED)
        doubtful = overrun(REVIEWED_DAY).set("meter", "G", mwh=1000)
        settle("ingest", doubtful.set("meter", "L", mwh=3000).adjust("L", 500, hour=2).write("reviewed"))
        [(adjusted,)] = settle.sql("select max(event) from sources")
        settle("run", REVIEWED_DAY, status=3)
        settle("confirm", REVIEWED_DAY, "L", "--reason", "A test run")
        settle("estimate", REVIEWED_DAY, "G", "--reason", "A faulty meter")
        with patch.dict(os.environ, SETTLEMENT_USER="second"):
            settle("approve", adjusted)
        settle("run", REVIEWED_DAY)
        settle("sign-off", REVIEWED_DAY, "--reason", "Seen")
        prepared = re.findall(r"settle approve (\d+)", settle("invoice", "--date", "2013-07-11", status=3).err)
        with patch.dict(os.environ, SETTLEMENT_USER="second"):
            settle("approve", *prepared)
        settings = Path("store/settlement.toml")
        settings.write_text(settings.read_text().replace("\nrequire_approval = true", ""))
        # One of each event of the accounts.
        settle("cancel", "7-8", "--reason", "Too early", "--date", "2013-07-12")
        settle("charge", "G_OWNER", "--amount", "5", "--against", "operator", "--reason", "A fee", "--on", "2013-07-12")
        Path("interest_rates.csv").write_text("effective_from,annual_percent\n2013-04-01,3.25\n2013-07-01,3.25\n")
        settle("ingest", "interest_rates.csv")
        settle("set-off", "G_OWNER", "--reason", "Asked for", "--on", "2013-07-12")
        settle("pay", "L_OWNER", "--amount", "345", "--on", "2013-07-12")
        settle("payout", "--void", payout("2013-07-12", record=True, store="store").payment_run, "--reason", "Rejected")
        settle("payout", "--on", "2013-07-12", "--record")
        Path("payments.csv").write_text("payment_id,participant,paid_on,amount\nFEE,The bank,2013-07-13,-15\n")
        settle("ingest", "payments.csv")
        settle("match", "FEE", "--as", "operator", "--reason", "A fee")
        settle("invoice", "--date", "2013-07-18")
        owed = next(each for each in settle.table("accounts", "--open") if not each["open"].startswith("-"))
        settle("write-off", owed["invoice_number"], "--against", "operator", "--reason", "Lost", "--on", "2013-07-19")
        settle("close", "2013-06", "--reason", "A few days only")
        shutil.copytree("store/log", kept / "store/log")
        shutil.copy("store/settlement.toml", kept / "store")
        for folder in ("statements", "invoices"):
            shutil.copytree(f"store/{folder}", kept / folder, ignore=shutil.ignore_patterns("*.pdf"))

        # A participant's Marketplace day, from an archive, in two versions that share their determinants.
        shadow = Shell("shadow")
        shadow("init", "--scope", "participant")
        totals = {"pool_totals.csv": "pool,hour_end,pool_amount,pool_mwh\nuplift,2014-06-12 03:00,30,300\n"}
        files = {path.name: path.read_bytes() for path in with_reserve().write("marketplace").iterdir()}
        Path("day.zip").write_bytes(zipped(files | totals))
        shadow("ingest", "day.zip")
        for stage in ("S7", "S53"):
            shadow("run", "2014-06-12", "--stage", stage)
        # The operator's statement, and a claim on it that is closed.
        Path("statement_S7.csv").write_text("Date,Location,Charge Type,Amount\n2014-06-12,G,day_ahead_energy,1\n")
        shadow("ingest", "statement_S7.csv")
        shadow("claim", "open", "--charge-type", "day_ahead_energy")
        shadow("claim", "close", "C-0001", "--reason", "Denied")
        shutil.copytree("shadow/log", kept / "shadow/log")
        shutil.copy("shadow/settlement.toml", kept / "shadow")

        # Two months of transmission service, a participant's meter file that was rejected, and its token.
        Path("months").mkdir()
        build_months(Path("months"))
        months = Shell("months/store")
        send(months, interconnections="area,zone\nSOUTH,EAST\n")
        Path("sent.csv").write_text(meter_of_l(1, "2014-07-01"))
        sent = submit("sent.csv", participant="L_OWNER", store=months.store).event
        months("release", sent, "--reject", "--reason", "Too low")
        Store.open(months.store).append(lambda _: Token(participant="L_OWNER", label="Nightly", token_sha256="0" * 64))
        shutil.copytree("months/store/log", kept / "months/log")
        shutil.copy("months/store/settlement.toml", kept / "months")

import pytest

import settlement
from tests.support.market import overrun
from tests.support.shell import Shell

PARTIES = "participant,legal_name,remittance,account_number,routing_number\n" + "".join(
    f"{each},{each} Power,Bank of {each},00{number},123456780\n" for number, each in enumerate("ABCD")
)


def charges(**amounts):
    """Against the operator, so that invoices of any amounts need no operating day."""
    rows = (f"{name}{amount},{name},2006-01-01,{amount},A fee,operator\n" for name, amount in amounts.items())
    return "charge_id,participant,charged_on,amount,reason,kind\n" + "".join(rows)


def payments(*rows):
    return "payment_id,participant,paid_on,amount,invoice\n" + "".join(f"{row}\n" for row in rows)


def statement(*rows):
    """As a bank has it: no invoice, and the payer by name."""
    return "payment_id,participant,paid_on,amount,reference,reverses\n" + "".join(
        f"{row}{',' * (5 - row.count(','))}\n" for row in rows
    )


def still_open(settle, on="2006-12-31"):
    rows = settlement.list_accounts(on, only_open=True, store=settle.store).rows.to_pylist()
    return {each["invoice_number"]: str(each["open"]) for each in rows}


def paid_out(settle, on, *more):
    """What a payment run pays, by invoice."""
    rows = settle.table("payout", "--on", on, *more)
    return {int(each["invoice_number"]): each["amount"] for each in rows if each["amount"] != "0.00"}


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def _store(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    settle = Shell(folder / "store")
    settle("ingest", *folder.glob("*.csv"))
    return settle


@pytest.fixture(scope="session")
def _batch(tmp_path_factory):
    amounts = charges(A=600, B=400, C=-700, D=-300)
    settle = _store(tmp_path_factory.mktemp("batch"), participant_details=PARTIES, manual_charges=amounts)
    settle("invoice", "--date", "2006-08-10")
    return settle


@pytest.fixture
def batch(_batch, settle):
    """The batch of the spec's section 2: invoices 1 to 4, to A, B, C and D, due 2006-08-16."""
    return _batch.copy_to(settle.store)


@pytest.fixture(scope="session")
def _collected(_batch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("collected")
    _batch.copy_to(folder / "store")
    return _store(folder, payments=payments("P1,A,2006-08-16,600,1", "P2,B,2006-08-16,150.01,"))


@pytest.fixture
def collected(_collected, settle):
    """That batch, of which A has paid 600.00 as P1, and B 150.01 as P2."""
    return _collected.copy_to(settle.store)


@pytest.fixture(scope="session")
def _billed_day(tmp_path_factory):
    folder = tmp_path_factory.mktemp("billed")
    overrun().write(folder)
    settle = _store(folder)
    settle("run", "2013-06-12")
    settle("invoice", "--date", "2013-06-20")
    return settle


@pytest.fixture
def billed_day(_billed_day, settle):
    """2013-06-12 is billed: invoice 1 to G_OWNER for 30.00, and 2 to L_OWNER for -30.00, due 2013-06-26."""
    return _billed_day.copy_to(settle.store)

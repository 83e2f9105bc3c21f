import pytest

from tests.support.market import overrun
from tests.support.shell import Shell

PARTIES = "participant,legal_name,remittance\n" + "".join(f"{each},{each} Power,Bank of {each}\n" for each in "ABCD")


def charges(**amounts):
    """Against the operator, so that invoices of any amounts need no operating day."""
    rows = (f"{name}{amount},{name},2006-01-01,{amount},A fee,operator\n" for name, amount in amounts.items())
    return "charge_id,participant,charged_on,amount,reason,kind\n" + "".join(rows)


def payments(*rows):
    return "payment_id,participant,paid_on,amount,invoice\n" + "".join(f"{row}\n" for row in rows)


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

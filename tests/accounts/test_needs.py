"""Each matter of the accounts is listed with its amount, and the commands that it gives clear it."""

import pytest

from tests.accounts.conftest import payments
from tests.support.console import text_of
from tests.support.morning import Morning

pytestmark = pytest.mark.long


@pytest.fixture
def clear(settle, tmp_path):
    def clear(kind, amount, rows, *other_commands):
        [need] = (morning := Morning(settle)).needs(kind)
        assert text_of(need[0][1]) == amount
        (tmp_path / "rows.csv").write_text(rows)
        morning.run(need, *other_commands, "ingest", FILE=tmp_path / "rows.csv")
        assert not morning.needs(kind)

    return clear


def test_an_unpaid_invoice_and_cash_that_fits_none(batch, ingest, clear):
    ingest(payments=payments("P1,A,2006-08-16,600,1", "P2,B,2006-08-16,150,1"))
    [need] = (morning := Morning(batch)).needs("unmatched")
    assert text_of(need[0][1]) == "$150.00"
    morning.run(need, "match", PARTICIPANT="B")
    assert not morning.needs("unmatched")
    clear("unpaid", "$250.00", payments("P3,B,2006-08-16,250,2"), "accounts")


def test_a_batch_that_paid_out_more_than_it_collected(batch, ingest, clear):
    ingest(payments=payments("P1,A,2006-08-16,600,1", "P2,C,2006-08-17,-700,3"))
    clear("overpaid", "$100.00", payments("P3,B,2006-08-16,400,2"), "payout")


def test_an_exposure_above_its_limit_and_then_near_it(batch, ingest, clear):
    def limit(amount):
        return f"participant,effective_from,amount\nA,2006-01-01,{amount}\n"

    ingest(payments=payments("P1,B,2006-08-16,400,2"), credit_limits=limit(500))
    clear("over limit", "$600.00", limit(610), "exposure")
    clear("near limit", "$600.00", payments("P2,A,2006-08-16,600,1"), "exposure")

"""Statements in ISO 20022's camt.053 and in BAI2, which load with no description."""

import pytest

ROWS = "select participant, paid_on, amount, reference from payments order by amount desc"
BAI2 = """01,BANK,US,250818,0600,1,,,2/
02,US,BANK,1,250815,,USD,2/
03,1234,USD,010,100000,,/
16,195,500000,0,W1,,RIVER CITY
88,INV 16
16,495,260000,0,W2,RUN-4,
49,860000,5/
98,860000,1,7/
99,860000,1,9/
"""


def entry(amount, side, reference="", details="", status="<Sts>BOOK</Sts>", currency="USD"):
    return f"""<Ntry><Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>{side}</CdtDbtInd>{status}
        <BookgDt><Dt>2025-08-15</Dt></BookgDt><ValDt><Dt>2025-08-18</Dt></ValDt><AcctSvcrRef>{reference}</AcctSvcrRef>
        <NtryDtls>{details}</NtryDtls></Ntry>"""


def parties(debtor, creditor, name="<Nm>{}</Nm>"):
    return f"""<TxDtls><Amt Ccy="EUR">1</Amt><RltdPties><Dbtr>{name.format(debtor)}</Dbtr>
        <Cdtr>{name.format(creditor)}</Cdtr></RltdPties><RmtInf><Ustrd>INV</Ustrd><Ustrd>16</Ustrd></RmtInf></TxDtls>"""


def camt(*entries, accounts=("1234",)):
    balance = '<Bal><Amt Ccy="USD">9</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>'
    statements = "".join(
        f"<Stmt><Acct><Id><Othr><Id>{each}</Id></Othr></Id></Acct>{balance * 2}{''.join(entries)}</Stmt>"
        for each in accounts
    )
    opening = '<?xml version="1.0"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.08"><BkToCstmrStmt>'
    return f"{opening}{statements}</BkToCstmrStmt></Document>"


@pytest.fixture
def send(settle, tmp_path):
    def send(content, name="statement_0815.xml", status=0):
        (tmp_path / name).write_text(content)
        return settle("ingest", tmp_path / name, status=status).err

    return send


@pytest.mark.parametrize(
    ("status", "name"), [("<Sts>{}</Sts>", "<Nm>{}</Nm>"), ("<Sts><Cd>{}</Cd></Sts>", "<Pty><Nm>{}</Nm></Pty>")]
)
def test_camt_gives_each_booked_entry_with_the_other_party(settle, send, status, name):
    booked = status.format("BOOK")
    settle.configure('[ingest.sources.bank]\nfiles = "statement_*"\nparticipants."River City" = "RIVER"\n')
    send(
        camt(
            entry("5000.00", "CRDT", "T1", parties("River City", "Us", name), booked),
            entry("3000.00", "DBIT", "T2", parties("Us", "REDBUD", name), booked),
            entry("15.00", "DBIT", status=booked),
            entry("77.00", "CRDT", "T3", status=status.format("PDNG")),
        )
    )
    assert settle.sql(ROWS) == [
        ("RIVER", "2025-08-15", "5000.00", "INV; 16"),
        ("", "2025-08-15", "-15.00", ""),
        ("REDBUD", "2025-08-15", "-3000.00", "INV; 16"),
    ]


def test_a_batch_for_several_parties_is_given_to_none_of_them_and_a_quiet_day_has_no_rows(settle, send):
    assert "no rows" in send(camt())
    send(camt(entry("30.00", "DBIT", "T1", parties("Us", "A") + parties("Us", "B"))))
    assert settle.sql("select participant, amount from payments") == [("A; B", "-30.00")]


@pytest.mark.parametrize(("credit", "debit"), [("195", "495"), ("959", "960")])
def test_bai2_gives_each_transaction_in_dollars_and_its_line(settle, send, credit, debit):
    settle.configure('[ingest.sources.bank]\nfiles = "*.bai"\nparticipants."*river city*" = "RIVER"\n')
    send(BAI2.replace("16,195", f"16,{credit}").replace("16,495", f"16,{debit}"), "statement.bai")
    assert settle.sql(ROWS) == [
        ("RIVER", "2025-08-15", "5000.00", "W1 RIVER CITY INV 16"),
        ("", "2025-08-15", "-2600.00", "W2 RUN-4"),
    ]
    assert settle.sql("select line from payments order by line") == [("4",), ("6",)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (camt(entry("1", "CRDT", "T1", currency="CAD")), "its money is in CAD"),
        (camt(entry("1", "CRDT"), accounts=("1234", "5678")), "with '1234', '5678'"),
        (camt(entry("1", "CRDT", "T1", status="<Sts>RJCT</Sts>")), "'RJCT', which is not known"),
        (BAI2.replace("500000", "500001"), "control total"),
        (BAI2.partition("49,")[0], "may be cut short"),
        (BAI2.replace("49,", "16,"), "cannot be read as one"),
        (BAI2.replace("1234,USD", "1234,CAD"), "its money is in CAD"),
        (BAI2.replace("USD,2/", "USD,3/"), "interim same day"),
        (BAI2.replace("BANK,1,", "BANK,4,"), "test only"),
        (BAI2 * 2, "line 10: a second BAI2 file"),
    ],
    ids=range(10),
)
def test_a_statement_that_leaves_a_doubt_is_refused(send, content, message):
    assert message in send(content, "bank.dat", status=2)

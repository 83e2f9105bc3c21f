"""A payment run's files for the bank: CSV, and a credit transfer initiation of ISO 20022 (pain.001.001.03)."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any
from xml.etree import ElementTree

import pyarrow as pa

from settlement.common.documents import as_csv, without_formulas
from settlement.common.words import listed
from settlement.store.events import PaymentRun
from settlement.store.settings import Settings

NAMESPACE = "urn:iso:std:iso:20022:tech:xsd:pain.001.001.03"
_IBAN, _BIC = re.compile(r"[A-Z]{2}\d\d[A-Z0-9]{11,30}"), re.compile(r"[A-Z]{6}[A-Z2-9][A-NP-Z0-9]([A-Z0-9]{3})?")
_DETAILS = ("legal_name", "account_number", "routing_number", "remittance")

Details = Mapping[str, Any]


def bank_files(
    run: PaymentRun, payees: Mapping[str, Details], settings: Settings
) -> tuple[dict[str, bytes], list[str]]:
    """The files by name, and why there is no XML file, if there is none. It has every payment or is not written."""
    currency = settings.ingest.currency
    rows = [
        {"payment_id": run.id_of(line), "participant": line.participant, "paid_on": run.paid_on}
        | {"amount_to_pay": -line.amount, "currency": currency, "invoice": line.invoice_number}
        | {name: payees.get(line.participant, {}).get(name) for name in _DETAILS}
        for line in run.payments
    ]
    if not rows:
        return {}, []
    files = {f"{run.payment_run}.csv": as_csv(without_formulas(pa.Table.from_pylist(rows)))}
    issuer = vars(settings.bank) | {"legal_name": settings.invoices.issuer.name or "Market operator"}
    lacking = ["`currency` under [ingest]"] * (not currency) + ["[bank] in the settings"] * (
        not _is_whole(issuer, currency)
    )
    lacking += dict.fromkeys(f"the details of {x['participant']}" for x in rows if not _is_whole(x, currency))
    if lacking:
        return files, [f"No ISO 20022 file was written, for want of a valid account in {listed(lacking)}."]
    return files | {f"{run.payment_run}.xml": _as_pain_001(run, rows, issuer, settings)}, []


def _compact(details: Details, name: str) -> str:
    return re.sub(r"\s", "", details[name] or "").upper()


def _is_whole(details: Details, currency: str | None) -> bool:
    """The checksums catch a mistyped digit, and a leading zero that a spreadsheet has dropped."""
    account, bank = _compact(details, "account_number"), _compact(details, "routing_number")
    if _IBAN.fullmatch(account):
        return int("".join(str(int(each, 36)) for each in account[4:] + account[:4])) % 97 == 1
    if currency == "USD" and not _BIC.fullmatch(bank):
        digits = map(int, bank) if re.fullmatch(r"[0-9]{9}", bank) else [1]
        bank = "" if sum(each * weight for each, weight in zip(digits, (3, 7, 1) * 3, strict=False)) % 10 else bank
    return bool(re.fullmatch(r"[A-Z0-9-]{1,34}", account) and re.fullmatch(r"[A-Z0-9-]{1,35}", bank))


def _as_pain_001(run: PaymentRun, rows: list[dict[str, Any]], issuer: Details, settings: Settings) -> bytes:
    def add(parent: ElementTree.Element, path: str, text: object = None) -> ElementTree.Element:
        for name in path.split("/"):
            parent = ElementTree.SubElement(parent, name)
        parent.text = (
            None if text is None else " ".join(re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", str(text)).split())[:140]
        )
        return parent

    def add_bank(parent: ElementTree.Element, name: str, details: Details) -> None:
        bank, institution = _compact(details, "routing_number"), add(parent, f"{name}/FinInstnId")
        if _BIC.fullmatch(bank) or not bank:
            add(institution, "BIC" if bank else "Othr/Id", bank or "NOTPROVIDED")
            return
        member = add(institution, "ClrSysMmbId")
        if settings.ingest.currency == "USD":
            add(member, "ClrSysId/Cd", "USABA")
        add(member, "MmbId", bank)

    def add_party(parent: ElementTree.Element, name: str, details: Details) -> None:
        account = _compact(details, "account_number")
        add(parent, f"{name}/Nm", details["legal_name"])
        add(parent, f"{name}Acct/Id/{'IBAN' if _IBAN.fullmatch(account) else 'Othr/Id'}", account)

    totals = {"NbOfTxs": len(rows), "CtrlSum": sum(each["amount_to_pay"] for each in rows)}
    created = datetime.now(settings.zone).isoformat(timespec="seconds")
    initiation = add(root := ElementTree.Element("Document", xmlns=NAMESPACE), "CstmrCdtTrfInitn")
    header, batch = add(initiation, "GrpHdr"), add(initiation, "PmtInf")
    for path, text in {
        "MsgId": run.payment_run,
        "CreDtTm": created,
        **totals,
        "InitgPty/Nm": issuer["legal_name"],
    }.items():
        add(header, path, text)
    terms = {"PmtInfId": run.payment_run, "PmtMtd": "TRF", "BtchBookg": "false", **totals, "ReqdExctnDt": run.paid_on}
    for path, text in terms.items():
        add(batch, path, text)
    add_party(batch, "Dbtr", issuer)
    add_bank(batch, "DbtrAgt", issuer)
    for row in rows:
        transfer = add(batch, "CdtTrfTxInf")
        add(transfer, "PmtId/EndToEndId", row["payment_id"])
        add(transfer, "Amt/InstdAmt", row["amount_to_pay"]).set("Ccy", row["currency"])
        add_bank(transfer, "CdtrAgt", row)
        add_party(transfer, "Cdtr", row)
        add(transfer, "RmtInf/Ustrd", f"Invoice {row['invoice']:06d}")
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "utf-8", xml_declaration=True))

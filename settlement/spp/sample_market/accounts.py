"""What the made-up participants pay: everything on time, until a payment bounces."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from settlement.rules.calendar import DAY
from settlement.spp.sample_market.files import FeedFiles

SHORT_PAYER, SHORT_BY = "RIVER_CITY", Decimal("20000.00")
_NAMES = {
    "PRAIRIE_POWER": "Prairie Power",
    "REDBUD_GAS": "Redbud Gas",
    "RIVER_CITY": "River City Utilities",
    "TALLGRASS_WIND": "Tallgrass Wind",
    "FLINT_TRADING": "Flint Trading",
}


def detail_files() -> dict[str, bytes]:
    files = FeedFiles()
    for number, (participant, name) in enumerate(_NAMES.items(), 2):
        details = {"legal_name": f"{name} (example)", "address": f"{number} Example Street\nExample City"}
        bank = {"account_number": f"00000000{number}", "routing_number": "000000000"}
        files.add("participant_details", participant=participant, **details, **bank)
    return files.render()


def standing_files() -> dict[str, bytes]:
    """The rate is the Federal Energy Regulatory Commission's for that quarter."""
    files, july = FeedFiles(), date(2025, 7, 1)
    files.add("interest_rates", effective_from=july, annual_percent="7.50")
    files.add("credit_limits", participant="REDBUD_GAS", effective_from=july, amount=250000)
    renamed = {"legal_name": "Tallgrass Renewables (example)", "address": "5 Example Street, Example City"}
    renamed |= {"account_number": "000000005", "routing_number": "000000000"}
    files.add("participant_details", participant="TALLGRASS_WIND", effective_from=july, **renamed)
    charge = {"charge_id": "MC-1", "participant": "FLINT_TRADING", "charged_on": july, "amount": 500}
    sides = {"kind": "participant", "other_participant": "PRAIRIE_POWER"}
    files.add("manual_charges", reason="A share of a meter test", **charge, **sides)
    return files.render()


def bank_files(invoices: Iterable[Mapping[str, Any]], last_batch: str) -> dict[str, bytes]:
    """The creditors of the last batch are left for a payout."""
    files = FeedFiles()
    for each in invoices:
        is_last = str(each["invoice_date"]) == last_batch
        if each["total"] > 0 or not is_last:
            amount = each["total"] - SHORT_BY * (is_last and each["participant"] == SHORT_PAYER)
            paid = {"participant": each["participant"], "paid_on": each["due_date"], "invoice": each["invoice_number"]}
            files.add("payments", payment_id=f"BANK-{each['invoice_number']:03d}", amount=amount, **paid)
            if amount != each["total"]:
                files.add("payments", payment_id="BANK-101", amount=SHORT_BY, **paid)
                files.add(
                    "payments", payment_id="BANK-102", amount=-SHORT_BY, **paid | {"paid_on": each["due_date"] + DAY}
                )
    return files.render()


def statement_files(ordered: Iterable[Mapping[str, Any]]) -> dict[str, bytes]:
    """The bank lists a run's payments under its own ids, and by the payees' names."""
    files = FeedFiles()
    for each in ordered:
        name, row = (
            f"{_NAMES[each['participant']].upper()} (EXAMPLE)",
            {key: each[key] for key in ("paid_on", "amount")},
        )
        files.add("payments", payment_id=f"BANK-2{each['invoice_number']:02d}", participant=name, **row)
    return {f"payments_statement.{name.partition('.')[2]}": content for name, content in files.render().items()}

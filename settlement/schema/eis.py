"""The feeds of the EIS market alone."""

from settlement.schema.both_markets import HOUR_END
from settlement.schema.declaration import Column, Feed, optional

FEEDS = (
    Feed(
        "loss_factors",
        "EIS: the losses that a transaction on each path causes each transmission owner. On a day, all of a path's "
        "rows with the latest `effective_from` up to that day hold.",
        key=("path", "effective_from", "location"),
        columns=(
            Column("path"),
            optional("effective_from", meaning="The first day of the path's factors; blank for always"),
            Column("location", meaning="The location of the owner's native load"),
            Column("share"),
            Column("loss_factor"),
        ),
    ),
    Feed(
        "through_schedules",
        "EIS: transactions through or out of the market. An hour with no row has none.",
        key=("transaction_id", "hour_end"),
        columns=(
            Column("transaction_id"),
            HOUR_END,
            Column("location", meaning="The customer's location"),
            Column("path"),
            Column("mwh", meaning="The energy scheduled"),
            optional("provided_to"),
        ),
    ),
)

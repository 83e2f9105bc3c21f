"""Who may do what in the console. `may` is the only place that decides."""

from dataclasses import dataclass

from settlement.store.settings import Settings

VIEW, PORTAL, FETCH, ACCOUNT_ROWS, MARKET_ROWS = "view", "portal", "fetch", "account rows", "market rows"
# What each of the staff's roles may do besides looking: commands, and which feeds its ingests may touch.
_RIGHTS = {
    "viewer": (),
    "settlement": (
        *("ingest", "retract", "dismiss", "release", "confirm", "estimate", "run", "sign-off", "invoice", MARKET_ROWS),
        *("dispute open", "dispute grant", "dispute deny", "dispute withdraw", "dispute reverse"),
        *("claim open", "claim close"),
    ),
    "treasury": (
        *(
            "ingest",
            "retract",
            "dismiss",
            "invoice",
            "cancel",
            "pay",
            "match",
            "charge",
            "set-off",
            "payout",
            "write-off",
        ),
        *("close", ACCOUNT_ROWS),
    ),
    "approver": ("approve",),
}
ACTIONS = frozenset(name for each in _RIGHTS.values() for name in each) - {ACCOUNT_ROWS, MARKET_ROWS}


@dataclass(frozen=True)
class Actor:
    """A signed-in person. One who `is_owner` started the server. A script has a token `only_for` one participant."""

    name: str
    is_owner: bool = False
    only_for: str | None = None


def may(settings: Settings, actor: Actor, what: str, participant: str | None = None) -> bool:
    """`what` is a command, or one of the names above. PORTAL and FETCH are asked for a `participant`."""
    user = next((x for name, x in settings.console.users.items() if name.casefold() == actor.name.casefold()), None)
    if actor.only_for is not None and (what, participant) != (FETCH, actor.only_for):
        return False
    if not user:
        return actor.is_owner  # Whoever can start the server can also run any command.
    staff = [_RIGHTS[role] for role in user.roles if role in _RIGHTS]
    if what in (PORTAL, FETCH):
        return participant in user.participants or (what == FETCH and bool(staff) and not actor.only_for)
    return bool(staff) if what == VIEW else any(what in each for each in staff)


def participants_of(settings: Settings, actor: Actor) -> list[str]:
    named = (name for user in settings.console.users.values() for name in user.participants)
    return sorted({name for name in named if may(settings, actor, PORTAL, name) or name == actor.only_for})

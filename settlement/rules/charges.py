"""Reads the charge types of a market, and generates the models that follow from their declarations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from string import Template
from typing import Any

from settlement.common.database import literal, select_nothing
from settlement.common.errors import FaultyRuleError
from settlement.rules.fields import Field, fields, select_records, types_of
from settlement.rules.files import RuleFile, RuleFiles
from settlement.rules.rulebook import DEFAULT_POOL, Charge, default_label
from settlement.rules.tables import Table
from settlement.rules.terms import Terms

LINE_TYPES = types_of("location", "hour_end", "charge_type", "amount", "quantity_mwh", "price")
MONTHLY_TYPES = types_of("participant", "amount", "quantity_mwh", "price") | {"reference": "VARCHAR"}
_PUBLISHED_TYPES = types_of("hour_end", "pool_reference", "is_fallback")


@dataclass(frozen=True)
class ChargeFiles:
    """A charge type with its files. `toml` is its SQL file if it has no declaration."""

    charge: Charge
    sql: RuleFile
    toml: RuleFile


def read_charges(files: RuleFiles, folders: Sequence[str]) -> dict[str, ChargeFiles]:
    """Reads the charge types, in display order: direct charges, then allocations, with the uplift last."""
    places = [f"{folder}/charges" for folder in folders]
    models, declarations = files.within(*places), files.within(*places, suffix=".toml")
    for name in declarations.keys() - models.keys():
        raise FaultyRuleError(declarations[name].label, f"there is no {name}.sql beside it")
    found = {}
    for name, sql in models.items():
        toml = declarations.get(name, sql)
        with toml.blamed():
            # A store's file is merged over the built-in one, so that overriding the label does not reset the pool.
            layers = files.layers(str(toml.path)) if name in declarations else []
            declared = {key: value for layer in layers for key, value in layer.declared.items()}
            declared["blocks"] = list(_blocks_of(files, declared))
            declared.pop("uses", None)
            pool = DEFAULT_POOL if "shares_out" in declared else declared.get("pays_for", DEFAULT_POOL)
            implied = {"label": default_label(name), "pool": pool, "source": files.terms.source}
            found[name] = ChargeFiles(Charge.model_validate(implied | declared), sql, toml)
    return dict(
        sorted(found.items(), key=lambda each: (bool(each[1].charge.pays_for), each[1].charge.pays_for == DEFAULT_POOL))
    )


def with_pools_taken(charges: Mapping[str, ChargeFiles]) -> dict[str, ChargeFiles]:
    moved = dict(charges)
    for each in charges.values():
        for name in each.charge.takes:
            if name not in charges or charges[name].charge.pays_for:
                raise FaultyRuleError(each.toml.label, f"it takes {name}, which is not a direct charge type in force")
            moved[name] = replace(moved[name], charge=moved[name].charge.model_copy(update={"pool": each.charge.pool}))
    return moved


def require_paid_pools(in_force: Mapping[str, ChargeFiles]) -> None:
    for name, each in in_force.items():
        payers = [other for other, files in in_force.items() if files.charge.pays_for == each.charge.pool]
        if not payers:
            raise FaultyRuleError(each.toml.label, f"no allocation in force pays for its pool, {each.charge.pool}")
        if len(payers) > 1 and name in payers and (each.toml.is_own or name == payers[-1]):
            raise FaultyRuleError(each.toml.label, f"{' and '.join(payers)} both pay for the pool {each.charge.pool}")
        if each.charge.pays_for not in (None, each.charge.pool) and not each.charge.shares_out:
            raise FaultyRuleError(each.toml.label, "an allocation is in the pool that it pays for; remove `pool`")


def require_fed_pools(declared: Mapping[str, ChargeFiles]) -> None:
    """A misspelt or forgotten `pool` would leave its charge to the uplift, and the allocation with nothing to do."""
    fed = {each.charge.pool for each in declared.values() if each.charge.pays_for != each.charge.pool}
    for each in declared.values():
        pool = each.charge.pays_for
        if each.toml.is_own and pool not in (None, *fed) and not (each.charge.takes or each.charge.shares_out):
            raise FaultyRuleError(each.toml.label, f'no charge type is in its pool; give one `pool = "{pool}"`')


def charge_models(
    in_force: Mapping[str, ChargeFiles], templates: Mapping[str, RuleFile], terms: Terms, known: Mapping[str, Field]
) -> dict[str, str]:
    """Generates the SQL models of each charge type's lines and each pool's shares. `templates` come from pools/."""
    direct = [name for name, each in in_force.items() if not each.charge.pays_for]
    models = {name: in_force[name].sql.sql for name in direct}
    totals, per_hour = [], 60 // terms.interval_minutes
    for name in (name for name in in_force if name not in direct):
        charge = in_force[name].charge
        pool, weight = charge.pays_for, _stored_weight(charge)
        members = [member for member, each in in_force.items() if each.charge.pool == pool != each.charge.pays_for]
        lines = (
            f"select hour_end, -amount as amount from {charge.shares_out}" if charge.shares_out else _lines_of(members)
        )
        times = "" if charge.weights == weight else f"{per_hour} * "
        is_daily = literal(charge.balances == "day")
        facts = (
            f"{is_daily} as is_daily, {per_hour} as intervals_per_hour, {literal(_is_fine(charge, known))} as is_fine"
        )
        heading = f"pool as (select {literal(pool)} as pool, {facts})"
        models[f"{name}_weights"] = in_force[name].sql.sql
        models[f"{pool}_shares"] = (
            f"with {heading},\npool_lines as ({lines}),\n"
            f"weights as (select location, hour_end, {times}{charge.weights} as weight_sum_mw from {name}_weights)\n"
            f"select * rename (pool_amount as {pool}_amount, weight_sum_mw as {weight})\n"
            f"from (\n{templates['shares'].sql})"
        )
        models[name] = (
            f"select weights.* exclude ({charge.weights}), amount\n"
            f"from {pool}_shares join {name}_weights as weights using (location, hour_end)"
        )
        shares = f"shares as (select hour_end, amount, {weight} as weight_sum_mw from {pool}_shares)"
        published = f"from {charge.publishes}" if charge.publishes else select_nothing(_PUBLISHED_TYPES)
        totals.append(
            f"(with {heading}, {shares}, published as ({published}) select * from (\n{templates['totals'].sql}))"
        )
    return models | {
        "direct_lines": _lines_of(direct),
        "allocated_lines": _lines_of([name for name in in_force if name not in direct]),
        "pool_hours": "\nunion all by name\n".join(totals),
    }


def monthly_models(in_force: Mapping[str, ChargeFiles]) -> dict[str, str]:
    """A month has no pools. Its charge types share out what they need to, with the macro `share_out`."""
    for each in (each for each in in_force.values() if each.charge.pays_for):
        raise FaultyRuleError(each.toml.label, "a month has no pools; share out with the macro share_out")
    lines = _lines_of(list(in_force), MONTHLY_TYPES)
    return {name: each.sql.sql for name, each in in_force.items()} | {"direct_lines": lines}


def shares_table(charge: Charge, known: Mapping[str, Field]) -> Table:
    amount, weight = f"{charge.pays_for}_amount", _stored_weight(charge)
    own = {
        amount: Field(amount, known["amount"].sql_type, known["amount"].unit, "What the pool's allocation shares out"),
        weight: Field(weight, fields()["weight_sum_mw"].sql_type, "MW", fields()["weight_sum_mw"].about),
    }
    names = ("location", "hour_end", amount, weight, "pool_sum_mw", "cents_left", "place", "amount")
    about = f"One row per location and hour with weight: what the pool {charge.pays_for} shares out, and its share."
    columns = {name: known.get(name) or own[name] for name in names}
    if _is_fine(charge, known):
        columns["pool_sum_mw"] = replace(columns["pool_sum_mw"], sql_type=columns[weight].sql_type)
    return Table(f"{charge.pays_for}_shares", about, "determinants", ("location", "hour_end"), columns)


def with_share_explained(files: RuleFiles, charge: Charge) -> Charge:
    """Appends the standard explanation of a pool share to an allocation's own blocks, which explain its weight."""
    if not charge.pays_for:
        return charge
    origin = f"minus the sum of the whole market's other lines in the pool {charge.pool}"
    words = {
        "pool": charge.pays_for,
        "weight": _stored_weight(charge),
        "period": "day" if charge.balances == "day" else files.terms.line_name,
        "intervals": 60 // files.terms.interval_minutes,
    }
    words["origin"] = "the amount above" if charge.shares_out else origin
    file = files.by_path["sql/explanations/allocation.toml"]
    with file.blamed():
        filled = RuleFile(file.path, Template(file.text).substitute(words), file.label)
        shared = Charge.model_validate({"label": "", **filled.declared})
    return charge.model_copy(update={"blocks": (*charge.blocks, *shared.blocks)})


def select_charge_types(markets: Mapping[str, Mapping[str, Charge]]) -> str:
    rows = []
    for market, charges in markets.items():
        periods = {charge.pays_for: charge.balances for charge in charges.values()}
        for name, each in charges.items():
            rows.append(vars(each) | {"market": market, "charge_type": name, "balances": periods.get(each.pool)})
    return select_records("market charge_type label section sign pool pays_for balances is_for_deviation", rows)


def _is_fine(charge: Charge, known: Mapping[str, Field]) -> bool:
    """Whether its weights are declared with more than the 3 decimals of MW. They may have 7."""
    declared = known.get(_stored_weight(charge))
    return bool(declared and declared.precision_and_scale and declared.precision_and_scale[1] > 3)


def _stored_weight(charge: Charge) -> str:
    """The stored weight column. Weights are MW summed over a line's intervals; other columns are taken as MWh."""
    return charge.weights if charge.weights.endswith("_sum_mw") else "weight_sum_mw"


def _lines_of(charge_types: Sequence[str], types: Mapping[str, str] = LINE_TYPES) -> str:
    selects = [f"select {literal(each)} as charge_type, * from {each}" for each in charge_types]
    return "\nunion all by name\n".join([select_nothing(types), *selects])


def _blocks_of(files: RuleFiles, declared: Mapping[str, Any], depth: int = 0) -> Iterator[dict[str, Any]]:
    shared = files.within("explanations", suffix=".toml")
    for name in declared.get("uses", ()):
        if name not in shared or depth > len(shared):
            raise ValueError(f"it uses {name!r}, which is not a file of sql/explanations/, or which uses itself")
        yield from _blocks_of(files, shared[name].declared, depth + 1)
    yield from declared.get("blocks", ())

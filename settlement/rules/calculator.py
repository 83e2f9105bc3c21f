"""Fills numbers into a formula, and works it out in exact fractions as a reader with a calculator would.

It knows arithmetic and no rule. Formulas come only from the rules, never from users' text.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from string import Formatter

from settlement.common.builder import Builder
from settlement.rules.rulebook import Charge, Rulebook

Number = Decimal | int

_NAME = re.compile(r"sum\((\w+)\)|\b(?!if\b|else\b)([a-z][\w.]*)(?![\w(])")
_OPERATORS: dict[type, Callable[[Fraction, Fraction], Fraction]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_MAX_DECIMALS = 20


def _rounded(value: Fraction, decimals: int) -> Fraction:
    size = Fraction(math.floor(abs(value) * 10**decimals + Fraction(1, 2)), 10**decimals)
    return size if value >= 0 else -size


_FUNCTIONS: dict[str, Callable[..., Fraction]] = {
    "r2": lambda value: _rounded(value, 2),
    "r3": lambda value: _rounded(value, 3),
    "r4": lambda value: _rounded(value, 4),
    "down2": lambda value: Fraction(math.floor(value * 100), 100),
    "sign": lambda value: Fraction((value > 0) - (value < 0)),
    "abs": abs,
    "min": min,
    "max": max,
}


@dataclass(frozen=True)
class WorkedFormula:
    """`worked` is `formula` with the numbers filled in, and `value` is what `worked` comes to."""

    name: str
    formula: str
    worked: str
    value: Decimal

    @property
    def sides(self) -> tuple[str, ...]:
        """What the name equals, from the formula to the result, with no side twice."""
        value = f"{self.value:.2f}" if self.name in ("amount", "payment", "share") else format(self.value, "f")
        worked = self.worked if " " in self.worked or "(" in self.worked else value
        return tuple(dict.fromkeys((self.formula, worked, value)))


def work_out(equation: str, numbers: Mapping[str, Number], columns: Callable[[str], Sequence[Number]]) -> WorkedFormula:
    """`sum(name)` adds up `columns(name)`. Any other name is one of `numbers`."""
    name, formula = equation.split(" = ", 1)

    def fill(found: re.Match[str]) -> str:
        if found[1]:
            terms = " + ".join(map(plain, columns(found[1]))).replace("+ -", "- ") or "0"
            return terms if _stands_alone(found) or " " not in terms else f"({terms})"
        text = plain(numbers[found[2]])
        return f"({text})" if text.startswith("-") and not _stands_alone(found) else text

    worked = _NAME.sub(fill, formula)
    value = _evaluate(worked)
    exact = Decimal(f"{round(value * 10**_MAX_DECIMALS)}e-{_MAX_DECIMALS}")
    return WorkedFormula(name, formula.replace("*", "x"), worked.replace("*", "x"), Decimal(plain(exact)))


def names_in(equation: str) -> tuple[str, set[str]]:
    """The name that an equation gives, and those that it uses. Raises ValueError if it is not arithmetic."""
    name, equals, formula = equation.partition(" = ")
    try:
        _evaluate(_NAME.sub("1", formula) if equals else "")
    except ZeroDivisionError:
        pass
    except (SyntaxError, KeyError, TypeError):
        raise ValueError(f"{equation!r} is not of the form name = arithmetic") from None
    return name, {found[1] or found[2] for found in _NAME.finditer(formula)}


def plain(number: Number) -> str:
    """Without the zeros that only pad it, and never rounded."""
    text = format(Decimal(number), "f")
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def _stands_alone(found: re.Match[str]) -> bool:
    before, after = found.string[: found.start()].rstrip(), found.string[found.end() :]
    return before[-1:] in ("", "(", ",") and after[:1] in ("", ")", ",")


@lru_cache(4096)
def _evaluate(worked: str) -> Fraction:
    def value(node: ast.expr) -> Fraction:
        match node:
            case ast.Constant():
                return Fraction(Decimal(worked[node.col_offset : node.end_col_offset]))  # Not the parser's float.
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.BinOp():
                # A long sum leans left, and would exhaust the stack if it were followed by recursion.
                later = []
                while isinstance(node, ast.BinOp):
                    later.append((_OPERATORS[type(node.op)], value(node.right)))
                    node = node.left
                total = value(node)
                for apply, term in reversed(later):
                    total = apply(total, term)
                return total
            case ast.Call(ast.Name(function), arguments):
                return _FUNCTIONS[function](*map(value, arguments))
            case ast.IfExp(ast.Compare(left, [ast.LtE()], [right]), then, otherwise):
                return value(then if value(left) <= value(right) else otherwise)
        raise ValueError(f"{ast.unparse(node)} is not arithmetic")

    return value(ast.parse(worked, mode="eval").body)


def check_explanation(
    builder: Builder, rulebook: Rulebook, charge: Charge, feeds: Mapping[str, object], is_month: bool
) -> None:
    """Raises if a block names a table, column or feed that will not be there. `builder` holds an empty version."""
    if charge.also_when:
        builder.query(f"select hour_end from ({charge.also_when}\n)").columns()
    results = set(rulebook.parameters)
    for block in charge.blocks:
        known = set(builder.query(block.rows).columns())
        for equation in (*block.each, *block.steps):
            name, used = names_in(equation)
            if unknown := used - known - results:
                raise ValueError(f"{equation!r} uses {min(unknown)}, which is no column, parameter or earlier step")
            known.add(name)
        results |= {names_in(equation)[0] for equation in block.steps}
        quoted = {name for text in (block.title, *block.notes) for _, name, _, _ in Formatter().parse(text) if name}
        split = [block.split] if isinstance(block.split, str) else []
        if unknown := ({*["hour_end"] * (not is_month), *block.show, *quoted, *split} - known) | (
            set(block.inputs) - feeds.keys()
        ):
            raise ValueError(f"the block {block.title!r} needs {min(unknown)}, which it does not have")
    if charge.blocks and "amount" not in results:
        raise ValueError("no step of its blocks gives the amount")

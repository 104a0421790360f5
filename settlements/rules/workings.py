"""A line's formula, written out for a person."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from settlements.rules.charges import Formula


def written_out(formula: Formula, values: Mapping[str, Any], labels: Mapping[str, str]) -> dict[str, Any]:
    """The formula in `words` and with its `numbers`, and each of its `inputs` with a label."""
    terms = {name: _term(value) for name, value in values.items() if f"{{{name}}}" in formula.text}
    inputs = [(labels[name], term.strip("()")) for name, term in terms.items()]
    for name, value in values.items():
        if isinstance(value, dict):
            inputs += [(f"{labels[name]} {part}", each) for part, each in value.items()]
        elif name not in terms:
            inputs.append((labels[name], value))
    return {"words": formula.text.format_map(labels), "numbers": formula.text.format_map(terms), "inputs": inputs}


def _term(value: str | Decimal) -> str:
    number = Decimal(value)
    is_in_cents = number.as_tuple().exponent == -2
    text = f"{number if is_in_cents else number.normalize():,f}".replace("-", "−")
    return f"({text})" if number < 0 else text

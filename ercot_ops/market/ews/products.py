"""Items for two products of one service, such as ECRSS and ECRSM, make one row of that service."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from ercot_ops.market.datasets import Dataset

Cells = dict[str, str | None]

PART = "part"  # a cell that says which product, and which block of an award, the row's MW are of

_NAMES = ("qse", "resource", "buyer", "seller")


def added_up(dataset: Dataset, rows: Iterable[tuple[int, Cells]]) -> list[tuple[list[int], Cells]]:
    """Each row comes with the number of its item, and each sum goes with the numbers of all that are in it."""
    sums = []
    by_key: defaultdict[tuple[str | None, ...], list[tuple[int, Cells]]] = defaultdict(list)
    for number, row in rows:
        if PART in row:
            by_key[_key(dataset, row)].append((number, row))
        else:
            sums.append(([number], row))
    for group in by_key.values():
        amounts = {(row[PART], Decimal(str(row["mw"]))) for _, row in group}
        # One part with two amounts is left for the table reader, which names the conflict.
        if len(amounts) > len({part for part, _ in amounts}):
            sums += [([number], row) for number, row in group]
        else:
            total = {**group[0][1], "mw": str(sum(mw for _, mw in amounts))}
            sums.append((list(dict.fromkeys(number for number, _ in group)), total))
    return sums


def _key(dataset: Dataset, row: Cells) -> tuple[str | None, ...]:
    """Names are the same in capitals and in small letters."""
    key = ("interval_start", *dataset.layout.key)
    return tuple((row.get(name) or "").upper() if name in _NAMES else row.get(name) for name in key)

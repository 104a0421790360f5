from collections.abc import Iterator

from settlements.rules.shadow import day_ahead, energy, following, imbalance, positions
from settlements.rules.shadow.inputs import Day
from settlements.rules.shadow.market import Market
from settlements.rules.shadow.results import Line, NotSettled, Settlement, joined


def settle(day: Day) -> Settlement:
    """Every amount that the inputs allow. One that lacks an input is listed as not settled, and stops no other."""
    lines, gaps = [], []
    moved = {resource.name: resource for resource in day.resources if resource.former_qses}
    for outcome in _outcomes(day):
        if outcome.resource in moved:
            start = outcome.start if isinstance(outcome, NotSettled) else outcome.interval_start
            outcome = outcome._replace(qse=moved[outcome.resource].qse_at(start))
        if isinstance(outcome, NotSettled):
            gaps.append(outcome)
        elif outcome.amount_cents:
            lines.append(outcome)
    return Settlement(lines, joined(gaps))


def _outcomes(day: Day) -> Iterator[Line | NotSettled]:
    market = Market(day)
    for resource in day.resources:
        yield from day_ahead.settle(resource, day)
        yield from imbalance.settle(resource, market)
        yield from energy.settle(resource, market)
    yield from following.settle(day.resources, market)
    for position in day.positions:
        yield from positions.settle(position, market)

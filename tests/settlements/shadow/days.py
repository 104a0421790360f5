"""Days for the shadow rules, small enough to work out by hand."""

from datetime import date, timedelta
from decimal import Decimal

from ercot_ops.core.rules.market_time import hours_of, intervals_of, to_epoch_ms
from ercot_ops.core.rules.names import Kind
from settlements.rules.shadow.day import settle
from settlements.rules.shadow.inputs import Day, Prices, ResourceDay, RunPrices, Runs, Telemetry

DAY = date(2026, 8, 12)
START = hours_of(DAY)[0]
QUARTER = timedelta(minutes=15)
THREE_RUNS = (0, 300, 600)


def stamps(seconds=THREE_RUNS):
    return [to_epoch_ms(START) + 1000 * second for second in seconds]


def flat(price, day=DAY):
    return dict.fromkeys(intervals_of(day), Decimal(price))


def run_prices(*prices, seconds=THREE_RUNS):
    return RunPrices(stamps(seconds), list(prices))


def resource(power=(0, 0, 0), *, seconds=THREE_RUNS, awards=None, base_points=None, curtailed=None, told=None, **more):
    """A battery with a SCED run and a sample at each of `seconds`. `told` has more of its telemetry."""
    runs = Runs(stamps(seconds), awards or {}, list(base_points or power), curtailed)
    telemetry = Telemetry(stamps(seconds), list(power), **(told or {}))
    fields = {"name": "B1", "qse": "Q", "kind": Kind.STORAGE, "settlement_point": "NODE", **more}
    return ResourceDay(runs=runs, telemetry=telemetry, **fields)


def first_interval(*resources, positions=(), grid=None, **prices):
    return settle(Day(DAY, list(resources), Prices(**prices), list(positions), grid or {}, until=START + QUARTER))


def totals(settlement):
    return {determinant: str(amount) for determinant, amount in settlement.totals.items()}


def reasons(settlement):
    return {gap.determinant: gap.reason for gap in settlement.not_settled}


def only(settlement, determinant):
    [line] = [line for line in settlement.lines if line.determinant == determinant]
    return line

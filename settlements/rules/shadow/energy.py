"""Real-time energy imbalance at a Resource's node. Output and charging are priced apart. Protocols 6.6.3.1."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ercot_ops.core.rules.names import Kind
from settlements.rules.charges import in_cents
from settlements.rules.shadow import missing_runs
from settlements.rules.shadow.inputs import ENERGY, ZERO, Meter, ResourceDay
from settlements.rules.shadow.market import NO_DAM_AWARDS, UNPRICED, Market, gap, no_point_price
from settlements.rules.shadow.results import Line, NotSettled
from settlements.rules.shadow.steps import Pieces, Steps, decimals, picked

DETERMINANT = "RTEIAMT"
LOWEST_PRICE = -251
NO_OUTPUT = "its output is not known"


class Flow(NamedTuple):
    output_mwh: Decimal
    charged_mwh: Decimal
    stand_ins: tuple[str, ...]


class MeterPrices(NamedTuple):
    output: Decimal
    charging: Decimal
    stand_ins: tuple[str, ...]


def settle(resource: ResourceDay, market: Market) -> Iterator[Line | NotSettled]:
    if resource.kind.is_load:  # it settles at its Load Zone
        return
    for start, flow, weighted, point_price, dam_mw, missing in zip(
        market.starts,
        _integrated(resource, market),
        _weighted_lmps(resource, market),
        market.by_interval(market.prices.real_time_spp, resource.settlement_point),
        market.day_ahead(resource, resource.dam_energy_mw),
        missing_runs.stand_ins(resource.runs, market),
        strict=True,
    ):
        meter = resource.meters.get(start)
        if meter:
            flow = Flow(meter.output_mwh, meter.charged_mwh, ())
        if flow is None or dam_mw is None:
            yield gap(resource, ENERGY, DETERMINANT, NO_OUTPUT if flow is None else NO_DAM_AWARDS, start)
            continue
        sold_mw = dam_mw + resource.traded_mw.get(start, ZERO)
        if not (flow.output_mwh or flow.charged_mwh or sold_mw):
            continue
        if point_price is None:
            yield gap(resource, ENERGY, DETERMINANT, no_point_price(resource.settlement_point), start)
            continue

        prices = _of_meter(meter, weighted or MeterPrices(point_price, point_price, ("point_price",)))
        earned = prices.output * flow.output_mwh - prices.charging * flow.charged_mwh
        inputs = {
            "RTRMPR": prices.output,
            "output_mwh": flow.output_mwh,
            "RTRMPRESR": prices.charging,
            "charged_mwh": flow.charged_mwh,
            "RTSPP": point_price,
            "net_sold_mw": sold_mw,
        }
        cents = in_cents(point_price * sold_mw / 4 - earned)
        stand_ins = flow.stand_ins + prices.stand_ins + resource.point_stand_ins + missing
        yield Line(resource.qse, resource.name, start, ENERGY, DETERMINANT, "own_energy", cents, inputs, stand_ins)


def _of_meter(meter: Meter | None, otherwise: MeterPrices) -> MeterPrices:
    if meter is None:
        return otherwise
    flows = ((meter.output_mwh, meter.output_price), (meter.charged_mwh, meter.charging_price))
    lacks_a_price = any(mwh and price is None for mwh, price in flows)
    return MeterPrices(
        otherwise.output if meter.output_price is None else meter.output_price,
        otherwise.charging if meter.charging_price is None else meter.charging_price,
        otherwise.stand_ins if lacks_a_price else (),
    )


def _integrated(resource: ResourceDay, market: Market) -> Iterator[Flow | None]:
    """For each interval, from telemetry. What a generator draws is auxiliary load, which is not settled here."""
    samples = Steps(resource.telemetry.at_ms, resource.telemetry.stands_for_ms)
    pieces = Pieces(market.edges, samples)
    rows = samples.rows_at(pieces.starts)
    power = picked(resource.telemetry.power_mw, rows)
    drawn = np.fmax(picked(resource.telemetry.charging_mw, rows), np.maximum(0, -power))
    output = decimals(pieces.mean(power + drawn) / 4)
    charged = decimals(pieces.mean(drawn) / 4) if resource.kind == Kind.STORAGE else [ZERO] * len(output)
    for output_mwh, charged_mwh, unknown in zip(output, charged, pieces.share(np.isnan(power)).tolist(), strict=True):
        if output_mwh is None or charged_mwh is None:
            yield None
        else:
            yield Flow(output_mwh, charged_mwh, ("telemetry", "part_of_interval") if unknown else ("telemetry",))


def _weighted_lmps(resource: ResourceDay, market: Market) -> list[MeterPrices | None]:
    """For each interval, the node's LMPs weighted as a meter's are. Protocols 6.6.3.1(3) and (4)."""
    lmps, adders = market.sced_lmp.get(resource.settlement_point or ""), market.sced_adders.get(ENERGY, UNPRICED)
    if lmps is None:
        return [None] * len(market.starts)
    runs = Steps(resource.runs.at_ms)
    pieces = Pieces(market.edges, runs, lmps.steps, adders.steps)
    base_points, prices = picked(resource.runs.base_point_mw, runs.rows_at(pieces.starts)), lmps.over(pieces)
    adder = pieces.mean(adders.over(pieces))
    outputs, chargings = (
        decimals(np.maximum(LOWEST_PRICE, pieces.mean(prices, by_mw=mw) + np.nan_to_num(adder)))
        for mw in (base_points, -base_points)
    )
    return [
        None
        if output is None or charging is None
        else MeterPrices(output, charging, ("node_lmp", "no_adder") if lacks_adder else ("node_lmp",))
        for output, charging, lacks_adder in zip(outputs, chargings, np.isnan(adder).tolist(), strict=True)
    ]

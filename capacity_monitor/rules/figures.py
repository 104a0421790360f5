"""What the monitor's figures are made of. Most are one formula summed over one group of Resources."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from capacity_monitor.rules import groups, prc
from capacity_monitor.rules.belief import giving
from capacity_monitor.rules.fleet import MW, Fleet, Mask
from capacity_monitor.rules.scan import Scan
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import PRACTICE


@dataclass(frozen=True)
class Formula:
    text: str
    compute: Callable[[Scan], MW]


@dataclass(frozen=True)
class Sum:
    key: str
    label: str
    reference: str
    members: Callable[[Fleet], Mask]
    formula: Formula

    def parts(self, scan: Scan) -> MW:
        return np.where(scan.group(self.members), self.formula.compute(scan), 0)

    def total(self, scan: Scan) -> float:
        return float(self.formula.compute(scan)[scan.group(self.members)].sum())


def point(name: str) -> Formula:
    return Formula(f"{{{name}}}", lambda scan: scan[name])


def room(high: str, low: str) -> Formula:
    return Formula(f"max({{{high}}} − {{{low}}}, 0)", lambda scan: np.maximum(scan[high] - scan[low], 0))


def sheddable(name: str) -> Formula:
    """As much of a load's schedule as it is consuming above its LPC."""
    return Formula(
        f"min({{{name}}}, max({{power_mw}} − {{lpc_mw}}, 0))", lambda scan: giving.deliverable_mw(scan.usable, name)
    )


def governor_prc(rdf: str, high: str, output: str) -> Formula:
    return Formula(
        f"min(max({{{rdf}}} × {{{high}}} − {{{output}}}, 0), {{prc_share}} × {{{rdf}}} × {{{high}}})",
        lambda scan: prc.generation_prc(
            hsl_mw=scan[high], power_mw=scan[output], rdf=scan.parameters[rdf], share=scan.parameters["prc_share"]
        ),
    )


def load_prc(lrdf: str) -> Formula:
    return Formula(
        f"min(max({{{lrdf}}} × {{power_mw}} − {{lpc_mw}}, 0), {{prc_share}} × {{{lrdf}}} × {{power_mw}})",
        lambda scan: prc.controllable_load_prc(
            power_mw=scan["power_mw"],
            lpc_mw=scan["lpc_mw"],
            lrdf=scan.parameters[lrdf],
            share=scan.parameters["prc_share"],
        ),
    )


CONDENSER_PRC = Formula(
    "min({condenser_qualified_mw}, {hsl_mw})",
    lambda scan: prc.condenser_prc(qualified_mw=scan["condenser_qualified_mw"], hsl_mw=scan["hsl_mw"]),
)
SPINNING_RESERVE = Sum(
    "spinning_reserve_mw", "Spinning reserve", f"{PRACTICE}, 1", groups.on_line_generation, room("hsl_mw", "power_mw")
)


@dataclass(frozen=True)
class Combined:
    """A figure made of other figures, or taken from the feed."""

    label: str
    reference: str
    terms: tuple[str, ...]
    explanation: str


def regulation_out(held: Mapping[Service, str], *, deployed: str, undeployed: str) -> dict[str, Combined]:
    """`held` names the tile that holds each service. The other two are the references."""
    found = {}
    for service, tile in held.items():
        out = f"{service}_deployed_mw"
        fed = f"The feed sends this as system.{out}. Without it, the figure is not known."
        less = "What can be given less what is deployed, and never under zero."
        found[out] = Combined(f"{service.label} deployed", deployed, (), fed)
        found[f"{service}_undeployed_mw"] = Combined(f"{service.label} undeployed", undeployed, (tile, out), less)
    return found

"""A seeded fleet of ERCOT's size at a summer peak. Every name and number is invented."""

import random
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from ercot_ops.core.rules.names import Kind, Status

_FIRST_WORDS = ["AGAVE", "CALICHE", "CENIZO", "CHERT", "DOVE", "EGRET", "FLINT", "HERON", "JUNIPER", "KESTREL"]
_FIRST_WORDS += ["LANTANA", "MALLOW", "NOPAL", "OCELOT", "PLOVER", "QUAIL", "SOTOL", "TEAL", "VIREO", "YUCCA"]
_PLACES = ("BEND", "BLUFF", "DRAW", "FLAT", "FORK", "GAP", "KNOB", "MESA", "RUN", "WELL")
_TRADES = ("Power", "Energy", "Electric", "Generation", "Trading")


HUB = "SIM_HUB"  # every unit's Settlement Point
PORTAL_QSE = "QAGAV1"  # the one that the demo's `qse` login belongs to
PORTFOLIO_QSES = ("QCALI2", "QCENI2")  # zonal portfolios. Their generation carries no reserves


class Batch(NamedTuple):
    size: int
    suffix: str
    kind: Kind
    technology: str
    status: Status
    total_mw: float
    low_share: float = 0.3  # LSL or LPC, as a share of the high limit
    ramp_share: float = 0.04  # per minute
    services: dict[str, float] = {}  # MW over the whole batch
    role: str = ""
    shown_as: Status | None = None  # its status in telemetry and COPs, where that differs
    storage_hours: float = 0


_GEN, _LOAD, _CONTROLLABLE = Kind.GENERATION, Kind.LOAD, Kind.CONTROLLABLE_LOAD
# fmt: off
BATCHES = (
    Batch(4, "NUC", _GEN, "nuclear", Status.ONOS, 5000, 0.9, 0.002, role="must_run"),
    Batch(22, "COAL", _GEN, "coal", Status.ON, 11_000, 0.4, 0.015),
    Batch(1, "COAL", _GEN, "coal", Status.ON, 680, 0.4, 0.015, role="trips"),
    Batch(96, "CC", _GEN, "gas", Status.ON, 19_000),
    Batch(40, "CC", _GEN, "gas", Status.ON, 8600, services={"rrs_mw": 1240}),
    Batch(24, "CC", _GEN, "gas", Status.ONREG, 5200, services={"reg_up_mw": 360, "reg_down_mw": 340}),
    Batch(110, "GT", _GEN, "gas", Status.ON, 5600, ramp_share=0.1),
    Batch(6, "COGEN", _GEN, "gas", Status.ONOS, 900, services={"non_spin_mw": 90}),
    Batch(16, "GT", _GEN, "gas", Status.OFFNS, 860, ramp_share=0.15, services={"non_spin_mw": 860}),
    Batch(10, "QS", _GEN, "gas", Status.OFFQS, 450, 0, 0.25, services={"non_spin_mw": 450}),
    Batch(150, "ST", _GEN, "gas", Status.OFF, 7000),
    Batch(70, "ST", _GEN, "gas", Status.OUT, 5000),
    Batch(14, "HYD", _GEN, "hydro", Status.ON, 260, 0.1, 0.3),
    Batch(5, "HYD", _GEN, "hydro", Status.ONRR, 110, 0, 0.3, services={"rrs_mw": 100}),
    Batch(380, "WND", _GEN, "wind", Status.ON, 6800, 0, 0.25, role="weather"),
    Batch(240, "SLR", _GEN, "solar", Status.ON, 7900, 0, 0.25, role="weather"),
    Batch(90, "BAT", Kind.STORAGE, "battery", Status.ON, 900, 0, 1, services={"rrs_mw": 90}),
    Batch(20, "BAT", Kind.STORAGE, "battery", Status.ONREG, 300, 0, 1, services={"reg_up_mw": 40, "reg_down_mw": 40}),
    Batch(420, "LD", _LOAD, "", Status.ONRL, 1900, 0.05, services={"rrs_mw": 1200}),
    Batch(240, "LD", _LOAD, "", Status.OUTL, 900, 0.05),
    Batch(20, "CLR", _CONTROLLABLE, "", Status.ONCLR, 300, 0.1, services={"rrs_mw": 70}),
    Batch(6, "CLR", _CONTROLLABLE, "", Status.ONCLR, 200, 0.1, services={"non_spin_mw": 100}),
    Batch(16, "CLR", _CONTROLLABLE, "", Status.ONCLR, 160, 0.1),
)
# fmt: on

TODAYS_STATUSES = {
    Status.ONREG: Status.ON,
    Status.OFFNS: Status.OFF,
    Status.ONRR: Status.ONSC,
    Status.ONRL: Status.ONL,
    Status.ONCLR: Status.ONL,
}


def _today(batch: Batch) -> Batch:
    batch = batch._replace(shown_as=TODAYS_STATUSES.get(batch.status))
    if batch.kind == Kind.STORAGE:
        services = batch.services | ({"rrs_mw": 200, "ecrs_mw": 180} if "rrs_mw" in batch.services else {})
        return batch._replace(
            total_mw=batch.total_mw * 5, low_share=-1, services=services, role="cycles", storage_hours=2
        )
    if batch.status == Status.OFFQS:  # SCED would start these, which the simulated dispatch does not
        return batch._replace(total_mw=60, services={"non_spin_mw": 60})
    if batch.status == Status.ONRL:
        return batch._replace(total_mw=1200, services={"rrs_mw": 600, "ecrs_mw": 200})
    return batch


TODAYS_BATCHES = tuple(map(_today, BATCHES))


@dataclass(frozen=True)
class Unit:
    name: str
    qse: str
    batch: Batch
    high_mw: float

    @property
    def status(self) -> Status:
        return self.batch.shown_as or self.batch.status

    @property
    def points(self) -> dict[str, float]:
        high, low = ("mpc_mw", "lpc_mw") if self.batch.kind.is_load else ("hsl_mw", "lsl_mw")
        share = self.high_mw / self.batch.total_mw
        services = {point: round(total * share, 1) for point, total in self.batch.services.items()}
        return {high: self.high_mw, low: round(self.high_mw * self.batch.low_share, 1), **services}

    @property
    def registration(self) -> dict[str, Any]:
        ramp = None if self.batch.kind.is_load else round(max(self.high_mw * self.batch.ramp_share, 1), 1)
        return {
            "name": self.name,
            "qse": self.qse,
            "kind": self.batch.kind.value,
            "settlement_point": HUB,
            "technology": self.batch.technology,
            "ramp_mw_per_min": ramp,
            "emergency_ramp_mw_per_min": ramp and round(ramp * 1.5, 1),
            "condenser_qualified_mw": self.points["rrs_mw"] if self.batch.status == Status.ONRR else None,
            "minimum_run_minutes": 60 if self.batch.status == Status.OFFNS else None,
            "is_block_load": self.batch.kind == Kind.LOAD and self.high_mw > 4.5,
            "is_quick_start": self.batch.status == Status.OFFQS,
        }


def qses() -> dict[str, str]:
    """Names by code."""
    return {
        f"Q{word[:4]}{number}": f"{word.title()} {trade} (simulated)"
        for word, (number, trade) in product(_FIRST_WORDS, enumerate(_TRADES, start=1))
    }


def units(seed: int, batches: tuple[Batch, ...] = BATCHES) -> list[Unit]:
    chance = random.Random(seed)
    sites = [f"{word}{place}" for word, place in product(_FIRST_WORDS, _PLACES)]
    codes = list(qses())
    owners = dict(zip(chance.sample(sites, len(sites)), codes * 2, strict=True))
    fleet: dict[str, Unit] = {}
    for batch in batches:
        weights = [chance.uniform(0.6, 1.4) for _ in range(batch.size)]
        # Reserves sit with the larger QSEs, as they do in the real market.
        among = (
            [site for site in sites if owners[site] in codes[::5]]
            if batch.services and batch.kind != Kind.LOAD
            else sites
        )
        for weight in weights:
            site, number = chance.choice(among), 1
            while (name := f"{site}_{batch.suffix}{number}") in fleet:
                number += 1
            fleet[name] = Unit(name, owners[site], batch, round(batch.total_mw * weight / sum(weights), 1))
    return list(fleet.values())

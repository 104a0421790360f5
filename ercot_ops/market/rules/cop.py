"""Checks on a Current Operating Plan. Protocols 3.9, 3.8.3 and 4.4.7.4. For a load, HSL is MPC and LSL is LPC."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, time, timedelta

from ercot_ops.core.rules import statuses
from ercot_ops.core.rules.market_time import CENTRAL, HOUR, operating_day
from ercot_ops.core.rules.names import Kind, Service, Status
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_mw
from ercot_ops.core.rules.rulebooks import NODAL_2014, RTC_2025, Rulebook
from ercot_ops.market.rules import cop_2014, cop_2025
from ercot_ops.market.rules.facts import NOISE_MW, Finding, Plan, ResourceFacts, Row, warning

SERVICE_FIELDS = {service: f"{service}_mw" for service in Service}
PLANNED_DAYS = 7
ADJUSTMENT_PERIOD_OPENS = time(18)

_REGULATION = (Service.REG_UP, Service.REG_DOWN)
_OWN_FINDINGS = {NODAL_2014.name: cop_2014.findings, RTC_2025.name: cop_2025.findings}
_CONFIGURATION = re.compile(r"(.+_CC\d+)_\d+")


def planned_days(first: date) -> list[date]:
    """An Operating Day and those after it that a COP must cover."""
    return [first + timedelta(offset) for offset in range(PLANNED_DAYS + 1)]


def allowed_statuses(kind: Kind, rulebook: Rulebook) -> list[Status]:
    return sorted(rulebook.statuses[kind] - statuses.TELEMETRY_ONLY)


def adjustment_period_start(hour: datetime) -> datetime:
    """18:00 by Central clocks, on the day before the hour's Operating Day."""
    day_before = operating_day(hour) - timedelta(1)
    return datetime.combine(day_before, ADJUSTMENT_PERIOD_OPENS, CENTRAL).astimezone(UTC)


def is_in_operating_period(hour: datetime, submitted_at: datetime) -> bool:
    """An hour's Adjustment Period ends one hour before it starts."""
    return submitted_at >= hour - HOUR


def hour_findings(
    row: Row, resource: ResourceFacts, rulebook: Rulebook, parameters: Parameters, plan: Plan
) -> Iterator[Finding]:
    """`plan` holds the hours around it."""
    status, hsl, lsl = row["status"], row["hsl_mw"], row["lsl_mw"]
    if status in statuses.TELEMETRY_ONLY:
        yield Finding("status", f"{status} is for telemetry, and cannot be planned.")
    elif status not in rulebook.statuses[resource.kind]:
        yield Finding(
            "status", f"{status} is not a status of a {resource.kind.label.lower()} Resource under {rulebook}."
        )
    elif status == Status.OFFQS and not resource.is_quick_start:
        yield Finding("status", "OFFQS is for a registered Quick Start Generation Resource (3.8.3(1)).")
    if lsl - hsl > NOISE_MW:
        yield Finding("lsl_mw", f"LSL {show_mw(lsl)} is above HSL {show_mw(hsl)}.")
    if hsl - row["hel_mw"] > NOISE_MW:
        yield warning("hel_mw", f"HEL {show_mw(row['hel_mw'])} is under HSL {show_mw(hsl)}.")
    if row["lel_mw"] - lsl > NOISE_MW:
        yield warning("lel_mw", f"LEL {show_mw(row['lel_mw'])} is over LSL {show_mw(lsl)}.")
    carried = {service: row[field] for service, field in SERVICE_FIELDS.items() if row[field]}
    yield from _service_findings(status, carried, resource, rulebook)
    yield from _OWN_FINDINGS[rulebook.name](row, carried, resource, parameters, plan)


def _service_findings(
    status: str, carried: dict[Service, float], resource: ResourceFacts, rulebook: Rulebook
) -> Iterator[Finding]:
    for service in carried:
        field = SERVICE_FIELDS[service]
        if status not in rulebook.may_carry[service]:
            yield Finding(field, f"Status {status} cannot carry {service.label}.")
        elif service in _REGULATION and resource.kind == Kind.LOAD:
            yield Finding(field, "Only a controllable load may carry Regulation.")
        elif service not in resource.qualified:
            yield Finding(field, f"{resource.name} is not qualified for {service.label}.")


def train_clashes(rows: Iterable[Row], resources: Mapping[str, ResourceFacts]) -> dict[tuple[datetime, str], Finding]:
    """By hour and Resource: each configuration of a combined-cycle train that is on-line with another."""
    on_line = defaultdict(list)
    for row in rows:
        if (train := resources[row["resource"]].train) and row["status"] in statuses.ON_LINE:
            on_line[row["interval_start"], train].append(row["resource"])
    return {
        (hour, name): Finding("status", f"{' and '.join(sorted(names))} are on-line together, in train {train}.")
        for (hour, train), names in on_line.items()
        if len(names) > 1
        for name in names
    }


def train_by_name(name: str) -> str:
    """ERCOT names a configuration SITE_CC1_2: the train, then its number."""
    return match[1] if (match := _CONFIGURATION.fullmatch(name)) else ""


def guessed_facts(rows: Iterable[Row]) -> dict[str, ResourceFacts]:
    """What a COP alone says of its Resources, giving each the benefit of the doubt."""
    seen = defaultdict(set)
    signs: defaultdict[str, set[str]] = defaultdict(set)
    for row in rows:
        seen[row["resource"]].add(row["status"])
        signs[row["resource"]].update(name for name in ("reg_up_mw", "reg_down_mw", "maximum_soc_mwh") if row.get(name))
    return {
        name: ResourceFacts(
            name, _guessed_kind(shown, signs[name]), is_quick_start=Status.OFFQS in shown, train=train_by_name(name)
        )
        for name, shown in seen.items()
    }


def _guessed_kind(shown: set[str], signs: set[str]) -> Kind:
    if shown.isdisjoint(statuses.BY_KIND[Kind.CONTROLLABLE_LOAD] - statuses.BY_KIND[Kind.GENERATION]):
        return Kind.STORAGE if "maximum_soc_mwh" in signs else Kind.GENERATION
    is_controllable = shown & statuses.ONLY_CONTROLLABLE or (Status.ONL in shown and signs)
    return Kind.CONTROLLABLE_LOAD if is_controllable else Kind.LOAD

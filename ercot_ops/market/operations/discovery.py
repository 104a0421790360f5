"""Registers the QSEs and Resources that ERCOT's files name and the registry does not yet have."""

from collections.abc import Iterable, Sequence

from ercot_ops.core import locks, staging
from ercot_ops.core.file_kinds import Loading
from ercot_ops.core.operations.imports import ImportRefused
from ercot_ops.core.rules.names import Kind
from ercot_ops.market.models import QSE, Resource, Technology
from ercot_ops.market.operations import registry
from ercot_ops.market.rules.cop import train_by_name
from ercot_ops.market.rules.facts import PLACEHOLDER_QSE, STORAGE_TYPES, Row

MOST_DISAGREEMENTS = 50

# By the kind that a file shows: those that a file which showed less would have given.
_MISTAKEN_FOR: dict[str | None, tuple[Kind, ...]] = {
    Kind.STORAGE: (Kind.GENERATION,),
    Kind.LOAD: (Kind.GENERATION,),
    Kind.CONTROLLABLE_LOAD: (Kind.GENERATION, Kind.LOAD),
}
_PLACEHOLDER_NAME = "Placeholder for Resources loaded from files that name no QSE"
_TECHNOLOGIES = {
    **dict.fromkeys(["CCGT90", "CCLE90", "SCGT90", "SCLE90", "GSREH", "GSNONR", "GSSUP"], Technology.GAS),
    "CLLIG": Technology.COAL,
    "NUC": Technology.NUCLEAR,
    "HYDRO": Technology.HYDRO,
    "WIND": Technology.WIND,
    "PVGR": Technology.SOLAR,
    **dict.fromkeys(STORAGE_TYPES, Technology.BATTERY),
}


def register_unknown(file_name: str, resources: Sequence[Row], loading: Loading, *, qses: Iterable[str]) -> list[str]:
    """`resources` has a row for each, with `resource`, `qse` and, if the file shows it, `kind`. Returns notes."""
    with staging.step():
        locks.hold(registry.LOCK)
        return _register_unknown(file_name, resources, loading, qses)


def disagreements(resources: Sequence[Row]) -> list[str]:
    """What a file shows and the registry lacks. A load never changes an entry, which an admin may have set."""
    if not resources:
        return []
    registered = {name: (kind, qse) for name, kind, qse in Resource.objects.values_list("name", "kind", "qse__code")}
    found = []
    for row in resources:
        name, shown = row["resource"], row.get("kind") or row.get("likely_kind")
        kind, qse = registered[name]
        if kind in _MISTAKEN_FOR.get(shown, ()):
            found.append(f"{name} is registered as {kind}, but this file shows {shown}. Correct it in the registry.")
        if qse == PLACEHOLDER_QSE and row["qse"] not in (None, PLACEHOLDER_QSE):
            found.append(
                f"{name} is under {PLACEHOLDER_QSE}, but this file shows {row['qse']}. Correct it in the registry."
            )
    if len(found) > MOST_DISAGREEMENTS:
        return [*found[:MOST_DISAGREEMENTS], f"and {len(found) - MOST_DISAGREEMENTS:,} more like these"]
    return found


def _register_unknown(file_name: str, resources: Sequence[Row], loading: Loading, qses: Iterable[str]) -> list[str]:
    kinds = dict(Resource.objects.values_list("name", "kind"))
    if clashes := [
        f"{file_name}: {row['resource']} is registered as {kinds[row['resource']]}, but is {row['kind']} here"
        for row in resources
        if row.get("kind") and Kind(kinds.get(row["resource"]) or row["kind"]).is_load != Kind(row["kind"]).is_load
    ]:
        raise ImportRefused(clashes)

    new = {row["resource"]: row for row in resources if row["resource"] not in kinds}
    owners = {name: row["qse"] or loading.qse or PLACEHOLDER_QSE for name, row in new.items()}
    missing = sorted({*qses, *owners.values()} - set(QSE.objects.values_list("code", flat=True)))
    named = [{"code": code, "name": _PLACEHOLDER_NAME if code == PLACEHOLDER_QSE else code} for code in missing]
    registry.register_qses(by=loading.by, entries=named)
    by_code = QSE.objects.in_bulk(field_name="code")
    entries = [
        {
            "name": name,
            "qse": by_code[owners[name]],
            "kind": row.get("kind") or row.get("likely_kind") or Kind.GENERATION,
            "technology": _TECHNOLOGIES.get((row.get("resource_type") or "").upper(), ""),
            "is_quick_start": row.get("is_quick_start", False),
            "combined_cycle_train": train_by_name(name),
        }
        for name, row in new.items()
    ]
    registry.register_resources(by=loading.by, entries=entries)
    unassigned = list(owners.values()).count(PLACEHOLDER_QSE)
    under = f", {unassigned:,} of them under the placeholder QSE {PLACEHOLDER_QSE}" * bool(unassigned)
    return [f"Registered {len(new):,} Resources{under}."] * bool(new)

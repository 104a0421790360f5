from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from deployments.models import Action, Clock, Instruction
from deployments.queries.desk import Desk
from deployments.queries.ledger import level_after
from deployments.rules import ledger
from ercot_ops.core.models import User
from ercot_ops.core.rules.market_time import CENTRAL
from ercot_ops.core.rules.names import Service
from ercot_ops.market.models import QSE

_AS_TYPES = {Service.RRS.value: "RRS", Service.NON_SPIN.value: "NSPIN", Service.ECRS.value: "ECRS"}


def instructions_for(user: User) -> QuerySet[Instruction]:
    found = Instruction.objects.select_related("decision", "qse", "resource", "acknowledgement__by").prefetch_related(
        "clocks"
    )
    return found.filter(qse=user.qse_id) if user.qse_id else found


def unacknowledged() -> QuerySet[Instruction]:
    return Instruction.objects.filter(acknowledgement=None).select_related("decision", "qse", "resource")


def running_clocks() -> QuerySet[Clock]:
    return Clock.objects.filter(met_at=None, stopped_at=None).select_related(
        "instruction__qse", "instruction__decision"
    )


def alert_text(instruction: Instruction) -> str | None:
    """ERCOT's wording, which QSEs' software already parses. DEPLOY_MW is the level that stands, never the step."""
    if instruction.mw is None:
        return None
    hours = (instruction.duration_minutes or 0) / 60
    begin, end = (
        f"{at.astimezone(CENTRAL):%m/%d/%Y %H:%M:%S %Z}"
        for at in (instruction.begins_at, instruction.begins_at + timedelta(hours=hours))
    )
    mw = level_after(instruction) if instruction.action in (Action.DEPLOY, Action.RECALL) else instruction.mw
    return (
        f"CM-ASM-NOTF AS_TYPE: {_AS_TYPES[instruction.service]}, RES_NAME:{instruction.resource or instruction.qse}, "
        f"DEPLOY_MW: {mw:.2f}, BEGIN_TIME: {begin}, END_TIME: {end}, DURATION: {hours:.1f} Hrs"
    )


def responses(desk: Desk, user: User) -> list[dict[str, Any]]:
    """Instructed against responded MW, for each QSE and service that has an instruction out or a clock running."""
    pools = {(Service.RRS, False): (desk.rrs.outstanding, desk.rrs.falls | desk.rrs.responded)}
    for service in (Service.RRS, Service.ECRS, Service.NON_SPIN):
        out = [span for span in desk.out if span.holder.service == service and span.holder.resource_id]
        pools[service, True] = ledger.by_qse(out), desk.practice.responded_mw(service, ledger.by_resource(out))
    clocks, waiting = defaultdict(list), defaultdict(list)
    for clock in running_clocks():
        clocks[clock.instruction.pool, clock.instruction.qse_id].append(clock)
    for instruction in unacknowledged():
        waiting[instruction.pool, instruction.qse_id].append(instruction.pk)
    codes, rows = dict(QSE.objects.values_list("pk", "code")), []
    for pool, (instructed, responded) in pools.items():
        for qse_id in {*instructed, *(pk for held, pk in clocks if held == pool)}:
            if user.qse_id in (None, qse_id):
                due: datetime | None = min((clock.due_at for clock in clocks[pool, qse_id]), default=None)
                rows.append(
                    {
                        "qse": codes[qse_id],
                        "service": pool[0],
                        "is_from_loads": pool[1] and pool[0] in desk.loads.deployed,
                        "instructed_mw": float(instructed.get(qse_id, 0)),
                        "responded_mw": None if qse_id in desk.silent_qse_ids else round(responded.get(qse_id, 0), 1),
                        "unacknowledged": len(waiting[pool, qse_id]),
                        "next_due_at": due,
                        "state": "responded" if due is None else "overdue" if due < desk.now else "responding",
                    }
                )
    return sorted(rows, key=lambda row: (("overdue", "responding", "responded").index(row["state"]), row["qse"]))

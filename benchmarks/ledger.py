"""What the checks cost with a year of decisions stored, against what they cost with none."""

import time
from datetime import datetime, timedelta
from statistics import median

from django.db import transaction
from django.test import Client
from django.utils import timezone

from benchmarks.results import Result
from capacity_monitor.models import Frame, Source
from capacity_monitor.operations.snapshots import refresh
from capacity_monitor.rules import frames
from capacity_monitor.rules.fleet import Fleet
from deployments.models import Action, Decision, DecisionKind, Instruction
from deployments.operations.rrs import release_rrs
from ercot_ops.core.models import User
from ercot_ops.core.operations.accounts import create_user, issue_token
from ercot_ops.core.operations.parameters import pin_parameters
from ercot_ops.market.models import QSE

INSTRUCTIONS, QSES_IN_A_DECISION = 50_000, 20
ROUNDS, REQUESTS_IN_A_ROUND = 5, 21


def measure() -> list[Result]:
    """Needs the simulated fleet and a snapshot of it, which the scan benchmark leaves."""
    operator = create_user(by=None, username="ledger", role="operator")
    _, token = issue_token(by=None, user=operator)
    client = Client(headers={"Authorization": f"Bearer {token}", "Host": "localhost"})
    # The two take turns, and each is rolled back, so that a machine that slows down slows both.
    rounds = [[_costs(client, operator, with_year=with_year) for with_year in (False, True)] for _ in range(ROUNDS)]
    results = []
    for place, state in enumerate(("nothing out", "500 MW out")):
        none_ms, year_ms = (median(each[stored][place] for each in rounds) for stored in (0, 1))
        results += [
            Result(f"rrs/checks/ with {state} and no earlier decision", none_ms, "ms"),
            Result(f"  with {INSTRUCTIONS:,} instructions stored", year_ms, "ms"),
            Result("  cost", year_ms / none_ms, "times", under=1.5),
        ]
    return results


@transaction.atomic
def _costs(client: Client, operator: User, *, with_year: bool) -> tuple[float, float]:
    if with_year:
        _store_a_year(operator)
    quiet_ms = _milliseconds(client, outstanding_mw=0)
    release_rrs(by=operator, clock=timezone.now, mw=500, reason="A benchmark", override_reason="A benchmark")
    busy_ms = _milliseconds(client, outstanding_mw=500)
    transaction.set_rollback(True)
    return quiet_ms, busy_ms


def _store_a_year(operator: User) -> None:
    """Releases and their recalls, as release 1.0.0 stored them."""
    count, qses = INSTRUCTIONS // QSES_IN_A_DECISION, list(QSE.objects.all()[:QSES_IN_A_DECISION])
    start, step = timezone.now() - timedelta(days=366), timedelta(days=365) / count
    common = {"decided_by": operator, "parameters": pin_parameters(start), "mw": 500, "conditions": {}}
    decisions = Decision.objects.bulk_create(
        Decision(
            kind=DecisionKind.RRS_RECALL if number % 2 else DecisionKind.RRS_RELEASE,
            decided_at=start + step * number,
            **common,
        )
        for number in range(count)
    )
    Instruction.objects.bulk_create(
        Instruction(
            decision=decision,
            qse=qse,
            service="rrs",
            action=Action.DEPLOY if decision.kind == DecisionKind.RRS_RELEASE else Action.RECALL,
            mw=500 / QSES_IN_A_DECISION,
            begins_at=decision.decided_at,
        )
        for decision in decisions
        for qse in qses
    )


def _milliseconds(client: Client, *, outstanding_mw: float) -> float:
    _take_a_snapshot(timezone.now())
    times = []
    for _ in range(REQUESTS_IN_A_ROUND):
        started = time.perf_counter()
        checks = client.get("/api/v1/rrs/checks/").json()
        times.append((time.perf_counter() - started) * 1000)
        if checks["recall"]["outstanding_mw"] != outstanding_mw:
            raise SystemExit(f"the checks do not show {outstanding_mw} MW out")
    return median(times)


def _take_a_snapshot(now: datetime) -> None:
    """As the worker does every few seconds. A waiting frame makes it do so at once."""
    Frame.objects.create(
        source=Source.LIVE, measured_at=now, received_at=now, content=frames.encode(frames.pack(Fleet.of()))
    )
    refresh(now=now)

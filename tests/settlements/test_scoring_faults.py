"""Each kind of work is broken in turn, for one QSE or one hour."""

import pytest
from django.utils import timezone

from settlements.operations import load_hours, qualifications, sce, scoring
from settlements.operations.scoring import score_due
from settlements.queries import evidence, scorecards
from tests.cast import RELAY_LOAD
from tests.settlements.events import PEAKER, schedule, scores

LOAD = {**RELAY_LOAD, "non_spin_mw": 10}
BREAKS = {
    "event": (
        scorecards.Case,
        "card",
        lambda case, recording: (case.event.qse.code, case.event.kind) == ("QALPHA", "non_spin"),
    ),
    "event's ledger": (evidence, "spans_of", lambda event: event.qse.code == "QALPHA"),
    "instruction": (
        scoring,
        "_note_instruction",
        lambda instruction, now: instruction.action == "deploy" and instruction.qse.code == "QALPHA",
    ),
    "test_start": (qualifications, "_start", lambda test, now: True),
    "load_hour": (load_hours, "measure", lambda hour: True),
    "sce_hour": (sce, "measure", lambda hour: True),
}


@pytest.mark.parametrize("work", BREAKS)
def test_what_cannot_be_worked_out_is_listed_alarmed_and_retried_while_the_rest_is_scored(
    cast, clock, play, monkeypatch, work
):
    owner, name, is_broken = BREAKS[work]
    working = getattr(owner, name)

    def broken(*arguments):
        if is_broken(*arguments):
            raise ZeroDivisionError("float division by zero")
        return working(*arguments)

    def attempts_after(seconds):
        clock.shift(seconds)
        score_due(now=timezone.now())
        return [fault["attempts"] for fault in cast.analyst.results("scoring-faults/")]

    play(6, PEAKER, LOAD)
    cast.operator.post("non-spin/deployments/", {"resources": ["L1", "PEAKER"], "reason": "Reserves"})
    schedule(cast)
    monkeypatch.setattr(owner, name, broken)
    play(30, PEAKER, LOAD)
    cast.watch()
    [fault] = cast.analyst.results("scoring-faults/")
    assert (fault["work"], fault["cause"]) == (work.split("'")[0], "ZeroDivisionError: float division by zero")
    assert (scores(cast.rival), cast.alarms()["scoring_fault"]) == (["failed"], "unacknowledged")
    assert fault["cause"] in cast.browser("operator").get("/performance/faults/").text
    assert [attempts_after(seconds) for seconds in (29, 1, 59, 1)] == [[1], [2], [2], [3]]

    monkeypatch.setattr(owner, name, working)
    assert cast.operator.post("scoring-faults/retry/").status_code == 204
    assert attempts_after(1) == []
    cast.watch()
    assert cast.alarms()["scoring_fault"] == "cleared_unacknowledged"
    assert sorted(event["kind"] for event in cast.qse.results("events/") if event["criteria"]) == ["non_spin", "test"]

"""A seeded week on a fake clock, across a change of clocks, checked against a naive model after every step.

`make test` runs the quick seed. `make soak` runs seeds 1 to SOAK_SEEDS, and `make soak SOAK_SEED=7` runs one again.
The week is then run again from scratch, without its mistakes: by `make soak` all of it, and by `make test` two days.
Even seeds cross the spring change and odd ones the autumn's. Seeds that end in 4 or 9 run under rtc-2025.
"""

import logging
import os
from datetime import timedelta

import pytest
from django.db import transaction

from tests.soak import disputes, gates, invariants, market, mishaps, people
from tests.soak.fleet import HOUR, IGNORING, OBEYING, hour_of
from tests.soak.world import WEEK, World

QUICK_SEED = 1
IS_QUICK = not (os.environ.get("SOAK_SEED") or os.environ.get("SOAK_SEEDS"))
QUICK_DAYS_FROM_SCRATCH = 2
DIARY_LINES = 20

# So that a week cannot pass because nothing happened. If a change to the simulation loses one, pick another quick seed.
EVERY_SEED_MEETS = ["Non-Spin", "end by commitment", "good snapshot", "stale snapshot", "SCE minute"]
QUICK_SEED_MEETS = [
    *EVERY_SEED_MEETS,
    *mishaps.TROUBLES,
    *("two configurations", "recorded relay trip", "hour turned with no worker", "changed COP", "move", "refused move"),
    *("release", "release by the book", "frequency deployment", "load deployment", "override", "refused decision"),
    *("recall", "partial recall", "load recall", "Non-Spin recall", "recall that waits", "raised Output Schedule"),
    *("partial fall", "EEA", "kept by an EEA", "EEA ended", "check passed beside a suspect row"),
    *("passed event", "failed event", "not_scored event", "replay of thinned history"),
    *(f"SCE minute with {term}" for term in ("reserves", "Balancing Energy", "a test", "governor response")),
    *(f"{OBEYING} passed {kind}" for kind in ("rrs", "non_spin", "non_spin_portfolio", "test", "its month")),
    *(f"{IGNORING} failed {kind}" for kind in ("rrs", "non_spin", "non_spin_portfolio", "test", "balancing")),
    *(f"{IGNORING} charged {name}" for name in (disputes.SCE_CHARGE, disputes.WITHHELD)),
    *(f"{IGNORING} reportable", "failure by a wrong schedule", "charge by a wrong schedule"),
    *(f"late {route}" for route in (*gates.LATE_ROWS, "telemetry/")),
    *(f"corrected {route}" for route in market.SLIPS),
    *(f"resettled {name}" for name in ("PCRRAMT", "DARRAMT", disputes.SCE_CHARGE)),
    *(f"compared {route}" for route in ("events/", "compliance/", "zonal/sce/", "statements/lines/")),
    *("amount from scratch", "score from scratch"),
]


def seeds():
    if os.environ.get("SOAK_SEED"):
        return [int(os.environ["SOAK_SEED"])]
    if os.environ.get("SOAK_SEEDS"):
        return list(range(1, int(os.environ["SOAK_SEEDS"]) + 1))
    return [QUICK_SEED]


def step_length(world):
    random = world.random
    if world.has_fresh_fall:
        return timedelta(seconds=random.randint(61, 1800))
    if random.random() < 0.06:  # onto the turn of the hour, or just to either side of it
        turn = hour_of(world.now + timedelta(seconds=10)) + HOUR
        return turn - world.now + timedelta(seconds=random.choice([-3, 0, 0, 2]))
    [bounds] = random.choices([(5, 15), (16, 600), (600, 2400), (3600, 12 * 3600)], [30, 30, 22, 18])
    return timedelta(seconds=random.randint(*bounds))


def take_step(world):
    world.plan_ahead()
    world.run_plants()
    world.send_telemetry()
    if world.has_worker:
        world.take_snapshot()
    if not world.has_fresh_fall:
        people.act(world)
    if world.has_worker:
        world.market.correct_mistakes(noticed_by=world.now)
        world.work()
        gates.rewrite_telemetry(world)
    world.take_instructions()


def settle_and_dispute(world):
    disputes.obeying_never_fails_and_ignoring_never_passes(world, since=world.now - disputes.LONGEST_EVENT)
    for day in world.market.settle_days_that_are_over():
        disputes.check_a_settled_day(world, day)


def live_a_week(world, caplog):
    records = invariants.Records(world)
    while True:
        world.met["step"] += 1
        take_step(world)
        screens = invariants.Screens(world)
        for invariant in invariants.EVERY_STEP:
            invariant(world, screens)
        records.check(screens)
        if world.has_worker:
            settle_and_dispute(world)
        # The snapshot's listeners log what they raise, and go on.
        assert [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR] == []
        if world.now >= world.start + WEEK and world.is_quiet and not world.has_fresh_fall:
            break
        length = step_length(world)
        world.pass_time(length)
        mishaps.befall(world, length)
    records.check_the_whole_week()
    disputes.check_the_corrected_week(world)


def live_a_week_and_again_from_scratch(seed, clock, caplog):
    world = World(seed, clock)
    try:
        with transaction.atomic():
            live_a_week(world, caplog)
            days = world.market.settled_days[: QUICK_DAYS_FROM_SCRATCH if IS_QUICK else None]
            outcome = disputes.Outcome(world, days)
            transaction.set_rollback(True)
        disputes.the_week_from_scratch_gives(outcome, world, days)
    except Exception as error:
        error.add_note(f"Seed {seed} ({world.rulebook}), step {world.met['step']}, at {world.now}.")
        error.add_note(f"To run it again: make soak SOAK_SEED={seed}. What happened last:")
        error.add_note("\n".join(world.diary[-DIARY_LINES:]))
        raise
    print(f"Seed {seed}: {dict(world.met)}")
    return world


@pytest.mark.parametrize("seed", seeds())
def test_a_week_agrees_with_the_model(db, clock, caplog, seed):
    world = live_a_week_and_again_from_scratch(seed, clock, caplog)

    assert world.start < world.change_of_clocks < world.now
    must_meet = QUICK_SEED_MEETS if seed == QUICK_SEED else EVERY_SEED_MEETS
    assert [kind for kind in must_meet if not world.met[kind]] == []

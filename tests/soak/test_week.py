"""A seeded week on a fake clock, across a change of clocks, checked against a naive model after every step.

`make test` runs the quick seed. `make soak` runs seeds 1 to SOAK_SEEDS, and `make soak SOAK_SEED=7` runs one again.
Even seeds cross the spring change and odd ones the autumn's. Seeds that end in 4 or 9 run under rtc-2025.
"""

import logging
import os
from datetime import timedelta

import pytest

from tests.soak import invariants, mishaps, people
from tests.soak.fleet import HOUR, hour_of
from tests.soak.world import WEEK, World

QUICK_SEED = 1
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
    *("passed event", "failed event", "not_scored event", "SCE minute with reserves out", "replay of thinned history"),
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
        world.work()


def live_a_week(seed, clock, caplog):
    world = World(seed, clock)
    records, step = invariants.Records(world), 0
    try:
        while True:
            take_step(world)
            screens = invariants.Screens(world)
            for invariant in invariants.EVERY_STEP:
                invariant(world, screens)
            records.check(screens)
            # The snapshot's listeners log what they raise, and go on.
            assert [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR] == []
            if world.now >= world.start + WEEK and world.has_worker and not world.has_fresh_fall:
                break
            step, length = step + 1, step_length(world)
            world.pass_time(length)
            mishaps.befall(world, length)
        records.check_the_whole_week()
    except Exception as error:
        error.add_note(f"Seed {seed} ({world.rulebook}), step {step}, at {world.now}.")
        error.add_note(f"To run it again: make soak SOAK_SEED={seed}. What happened last:")
        error.add_note("\n".join(world.diary[-DIARY_LINES:]))
        raise
    print(f"Seed {seed}: {step} steps, and {dict(world.met)}")
    return world


@pytest.mark.parametrize("seed", seeds())
def test_a_week_agrees_with_the_model(db, clock, caplog, seed):
    world = live_a_week(seed, clock, caplog)

    assert world.start < world.change_of_clocks < world.now
    must_meet = QUICK_SEED_MEETS if seed == QUICK_SEED else EVERY_SEED_MEETS
    assert [kind for kind in must_meet if not world.met[kind]] == []

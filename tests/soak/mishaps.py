"""What happens to plants, links and the worker, before a step's telemetry is sent."""

from tests.soak.fleet import ERRATIC, QSES, TRAIN, UNITS

SINGLE_UNITS = [name for name in ERRATIC if name not in TRAIN]
LOADS = [name for name, unit in UNITS.items() if not unit.is_generator]
RELAY_LOADS = [name for name, unit in UNITS.items() if unit.kind == "load" and unit.service == "rrs"]

# Its chance in a step, whom it can befall, and the most steps that it lasts.
TROUBLES = {
    "trip": (0.08, SINGLE_UNITS, 8),
    "dead link": (0.08, [*SINGLE_UNITS, *QSES, "system"], 6),
    "fill value": (0.06, SINGLE_UNITS, 5),
    "kW for MW": (0.05, SINGLE_UNITS, 5),
    "dated ahead": (0.06, SINGLE_UNITS, 2),
    "late row": (0.06, SINGLE_UNITS, 3),
    "deaf": (0.04, SINGLE_UNITS, 10),
    "slack": (0.04, LOADS, 8),
    "disarmed": (0.03, RELAY_LOADS, 5),
    "frequency 0": (0.04, ["grid"], 3),
    "low frequency": (0.04, ["grid"], 3),
    "worker down": (0.035, ["grid"], 5),
}


def befall(world, step_length):
    random, grid = world.random, world.grid
    grid.heal()
    for trouble, (chance, subjects, most_steps) in TROUBLES.items():
        if random.random() < chance:
            subject, steps = random.choice(subjects), random.randint(1, most_steps)
            grid.afflict(trouble, subject, steps=steps)
            world.note(trouble, f"{subject} for {steps} steps")
    if step_length.total_seconds() <= 12 and random.random() < 0.15:
        _trip_a_relay(world)
    if random.random() < 0.15:
        grid.spare_share = random.choice([0, 0.01, 0.03, 0.1, 0.3])
    _run_the_train(world)


def _trip_a_relay(world):
    name = world.random.choice(RELAY_LOADS)
    world.grid.afflict("relay trip", name, steps=world.random.randint(1, 4))
    world.grid.afflict("low frequency", "grid", steps=1)
    world.note("relay trip", name)


def _run_the_train(world):
    """The configuration that it leaves goes on showing on-line for a while."""
    grid = world.grid
    plants = [grid.plants[name] for name in TRAIN]
    if all(plant.is_running for plant in plants):
        if not grid.has("changing configuration"):
            grid.plants[grid.former_configuration].is_running = False
    elif world.random.random() < 0.05:
        grid.former_configuration = next(plant.unit.name for plant in plants if plant.is_running)
        for plant in plants:
            plant.is_running = True
        grid.afflict("changing configuration", "grid", steps=world.random.randint(1, 4))
        world.note("two configurations", f"leaving {grid.former_configuration}")

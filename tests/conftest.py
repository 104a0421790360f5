import os
from pathlib import Path

import pytest
import time_machine
from hypothesis import settings

from ercot_ops.core.models import append_only
from tests.cast import NOW, Cast
from tests.control_room import ControlRoom

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long week and journeys go first. Tests on the database are marked, to be run on PostgreSQL as well."""
    items.sort(key=lambda item: ("soak" not in item.path.parts, "journeys" not in item.path.parts))
    for item in items:
        if {"db", "transactional_db"} & set(item.fixturenames):
            item.add_marker("database")


@pytest.fixture
def clock():
    """Stands still until a test shifts it."""
    with time_machine.travel(NOW, tick=False) as traveller:
        yield traveller


@pytest.fixture
def cast(db, clock):
    return Cast()


@pytest.fixture
def room(cast, clock):
    return ControlRoom(cast, clock)


@pytest.fixture
def committing_db(transactional_db):
    """For tests whose threads must see each other's commits. Emptying it afterwards needs the guards lifted."""
    yield
    append_only.lift_guards(using="default", plan=["flush"])


@pytest.fixture
def ercot_files():
    folder = os.environ.get("ERCOT_FILES_DIR")
    if not folder:
        pytest.skip("ERCOT_FILES_DIR does not name a folder of ERCOT's published files")
    return Path(folder)

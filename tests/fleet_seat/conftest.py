import pytest


@pytest.fixture
def owner(cast):
    """The standing cast in the fleet seat, with a battery."""
    assert cast.admin.post("seat/", {"seat": "fleet"}).status_code == 200
    cast.admin.post("resources/", {"name": "BAT", "qse": "QALPHA", "kind": "storage"})
    return cast

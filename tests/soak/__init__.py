import pytest

pytest.register_assert_rewrite("tests.soak.invariants", "tests.soak.people", "tests.soak.world")

import pytest

_WITH_ASSERTIONS = ("disputes", "gates", "invariants", "journal", "market", "people", "world")
pytest.register_assert_rewrite(*(f"tests.soak.{name}" for name in _WITH_ASSERTIONS))

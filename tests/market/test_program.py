import pytest

from ercot_ops.market.rules import program


def market(*, is_whole):
    model = program.Program()
    need = model.row(1000, 1000)
    for price in range(1, 200):
        model.column(price, 10, [need], is_whole=is_whole)
    return model, need


def test_the_time_limit_is_for_each_linear_solve_and_not_for_all_together(monkeypatch):
    monkeypatch.setattr(program, "LONGEST_SECONDS", 0.5)
    model, need = market(is_whole=False)
    while model._highs.getRunTime() < 2 * program.LONGEST_SECONDS:
        assert [model.cost_of_last_unit(need, mw) for mw in (10, 1500)] == pytest.approx([1, 150])


def test_the_time_limit_of_a_mixed_integer_solve_does_not_grow():
    model, _ = market(is_whole=True)
    assert [model.solve(), model.solve()] == [True, True]
    assert model._highs.getOptions().time_limit == program.LONGEST_SECONDS

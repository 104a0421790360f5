from collections import deque

import numpy as np
import pytest

from capacity_monitor.rules import groups, monitor
from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.rules.nodal_2014.limits import resource_limits
from capacity_monitor.rules.scan import Scan
from capacity_monitor.rules.system import SystemPoints, SystemState
from ercot_ops.core.rules.names import Kind
from ercot_ops.core.rules.rulebooks import NODAL_2014
from ercot_ops.simulator import scenario
from ercot_ops.simulator.drills import DRILLS


def at_the_start():
    return deque(scenario.history(scenario.new_grid()), maxlen=1)[0]


@pytest.fixture
def grid():
    return at_the_start()


def totals(grid, *, after):
    for _ in range(after // 4):
        grid.advance(4)
    return monitor.totals(
        Scan(grid.fleet, NODAL_2014.defaults, EDITIONS[NODAL_2014.name]),
        SystemState(0, SystemPoints(**grid.system_points())),
        0,
    )


def test_the_fleet_is_of_ercots_size_and_the_same_every_time(grid):
    rows = grid.rows_by_qse()
    assert (len(rows), len(grid.units), {unit.batch.kind for unit in grid.units}) == (100, 2000, set(Kind))
    assert 69_000 < grid.system_points()["load_mw"] < 71_000
    assert rows == at_the_start().rows_by_qse()


def test_a_release_condition_comes_within_two_minutes_and_lasts(grid):
    assert totals(grid, after=0)["margin_mw"] > 500
    for seconds in (88, 32, 240, 600):
        found = totals(grid, after=seconds)
        assert found["margin_mw"] <= 200
        assert 2000 < found["prc_mw"] < 3300
        assert found["spinning_reserve_mw"] < 3500


def test_units_are_dispatched_within_their_limits_through_the_trip(grid):
    for _ in range(40):
        before = resource_limits(grid.fleet)
        grid.advance(4)
        steady = groups.movable_generation(grid.fleet) & [unit.batch.role == "" for unit in grid.units]
        power = grid.fleet["power_mw"][steady]
        assert np.all((before.ldl_mw[steady] - 1e-6 <= power) & (power <= before.hdl_mw[steady] + 1e-6))


def test_instructions_are_obeyed_after_a_delay(grid):
    carrier = next(unit for unit in grid.units if unit.points.get("rrs_mw", 0) > 20 and not unit.batch.kind.is_load)
    peaker = next(unit for unit in grid.units if unit.batch.status == "OFFNS")
    instructions = [
        {"service": "rrs", "qse": carrier.qse, "resource": None, "mw": 20},
        {"service": "non_spin", "qse": peaker.qse, "resource": peaker.name},
    ]

    def deployed(after):
        tiles = totals(grid, after=after)["tiles"]
        return round(tiles["rrs_deployed_mw"]), round(tiles["non_spin_responsibility_on_line_mw"], 1)

    for instruction in instructions:
        grid.obey({**instruction, "action": "deploy"})
    assert [deployed(4), deployed(60), deployed(1140)] == [(0, 0), (20, 0), (20, peaker.high_mw)]
    for instruction in instructions:
        grid.obey({**instruction, "action": "recall"})
    assert deployed(600) == (0, 0)


def run(grid, minutes):
    for _ in range(minutes * 3):
        grid.advance(20)
    return {row["resource"]: row for rows in grid.rows_by_qse().values() for row in rows}


@pytest.mark.parametrize(
    ("status", "service", "minutes", "change_mw", "tested_status"),
    [("OFFNS", "non_spin", 30, 2, "ON"), ("ONRL", "rrs", 10, -2, "ONRL")],
)
def test_a_tested_resource_ramps_holds_and_goes_back(grid, status, service, minutes, change_mw, tested_status):
    DRILLS["quiet"].begin(grid)
    unit = next(unit for unit in grid.units if unit.batch.status == status)
    before = run(grid, 0)[unit.name]
    test = {"action": "test", "service": service, "mw": 2, "duration_minutes": minutes + 5}
    grid.obey({**test, "qse": unit.qse, "resource": unit.name})

    rows = [run(grid, step)[unit.name] for step in (minutes // 2, minutes // 2, 5, minutes)]

    changes = [row["power_mw"] - before["power_mw"] for row in rows]
    assert changes == pytest.approx([change_mw / 2, change_mw, change_mw, 0], abs=0.11)
    assert [row["status"] for row in rows] == [tested_status] * 3 + [status]


def test_a_portfolio_follows_its_schedule_and_keeps_its_balancing_energy_through_a_restart(grid):
    DRILLS["quiet"].begin(grid)
    portfolio = grid.portfolios["QCALI2"]
    scheduled_mw = portfolio.schedule.final_mw

    def change_after(minutes):
        run(grid, minutes)
        return round(grid.fleet["power_mw"][portfolio.units].sum() - scheduled_mw)

    portfolio.follow_schedule(scheduled_mw - 100, interval_start=grid.time + 600)
    assert [change_after(5), change_after(5), change_after(5)] == [0, -50, -100]
    grid.obey({"action": "balance", "qse": "QCALI2", "zone": "NORTH", "level_mw": 30})
    DRILLS["quiet"].begin(grid)
    assert change_after(1) == -70


def test_governors_answer_a_fall_in_frequency_by_their_droop(grid):
    DRILLS["unit-trip"].begin(grid)
    grid.advance(30)
    position, unit = next((n, unit) for n, unit in enumerate(grid.units) if unit.batch.services == {"rrs_mw": 1240})
    fall_hz = 60 - grid.system_points()["frequency_hz"]

    response_mw = run(grid, 0)[unit.name]["power_mw"] - grid.fleet["power_mw"][position]

    assert fall_hz > 0.1
    assert response_mw == pytest.approx(unit.high_mw * (fall_hz - 0.017) / 3, abs=0.06)

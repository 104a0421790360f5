import pytest

from ercot_ops.core.rules.seats import GRID
from settlements.models import Line
from settlements.operations import drafts, requests, runs
from settlements.queries.inputs import inputs_for
from tests.cast import NOW, Cast
from tests.market.rows import DAY, HOUR, stored
from tests.market.test_staging import Killed, elsewhere
from tests.settlements.test_statements import fill_hours, settle


def ask(cast, **headers):
    reply = cast.analyst.post("settlement-runs/", {"day": DAY}, Prefer="wait=1, Respond-Async", **headers)
    assert (reply.status_code, reply["Preference-Applied"]) == (202, "respond-async")
    return reply["Location"].removeprefix("/api/v1/")


def test_a_run_that_is_asked_for_is_polled_until_it_is_the_same_as_one_made_at_once(cast):
    fill_hours(cast, [HOUR])
    at_once, route = settle(cast), ask(cast, **{"Idempotency-Key": "day"})
    assert ask(cast, **{"Idempotency-Key": "day"}) == route
    assert {"state": "waiting", "run": None, "progress": None}.items() <= cast.analyst.get(route).json().items()
    requests.settle_requested(now=NOW)
    polled = cast.analyst.get(route).json()
    assert polled["state"] == "settled"
    assert cast.analyst.get(f"settlement-runs/{polled['run']}/").json() == {
        **at_once,
        "id": polled["run"],
        "version": 2,
    }


def test_the_page_waits_and_then_says_why_nothing_was_settled(cast):
    browser = cast.browser("analyst")
    address = browser.post("/statements/runs/", {"day": DAY, "key": "once"})["Location"]
    assert "Waiting for a worker" in browser.get(address).text
    assert address in browser.get("/statements/runs/").text
    requests.settle_requested(now=NOW)
    assert "There is nothing to settle" in browser.get(address).text
    assert address not in browser.get("/statements/runs/").text


@pytest.mark.parametrize(("deaths", "state", "run_count"), [(1, "settled", 1), (3, "failed", 0)])
def test_a_run_that_is_cut_off_starts_again_but_not_for_ever(cast, monkeypatch, deaths, state, run_count):
    def die(**_):
        raise Killed

    fill_hours(cast, [HOUR])
    route = ask(cast)
    with monkeypatch.context() as patch:
        patch.setattr(runs.audit, "record", die)  # after the lines are copied
        for _ in range(deaths):
            with pytest.raises(Killed):
                requests.settle_requested(now=NOW)
    assert cast.analyst.get(route).json()["progress"] == {"step": "Storing the lines", "done": 2, "total": 3}
    assert not Line.objects.exists()
    requests.settle_requested(now=NOW)
    assert (cast.analyst.get(route).json()["state"], len(cast.analyst.results("settlement-runs/"))) == (
        state,
        run_count,
    )


def test_a_run_reads_one_instant_while_others_write(committing_db, clock, monkeypatch):
    cast, read = Cast(), inputs_for
    fill_hours(cast, [HOUR])

    def read_with_a_correction(day, now):
        before = read(day, now)
        elsewhere(lambda: stored(cast.analyst, "mcpcs", {"interval_start": HOUR, "service": "rrs", "mcpc": 99}))
        assert read(day, now) == before
        return before

    monkeypatch.setitem(drafts.METHODS, GRID, drafts.METHODS[GRID]._replace(gather=read_with_a_correction))
    inputs = cast.analyst.get(f"settlement-runs/{settle(cast)['id']}/inputs/").json()
    assert inputs["capacity"][0]["prices"] == {"dam": "12.50"}

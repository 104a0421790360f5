import json
import re
from dataclasses import replace

from django.utils import timezone

from capacity_monitor.console import parts
from capacity_monitor.console.state import State, build, view_of
from capacity_monitor.queries import snapshots
from tests.control_room import PEAKER


def console(api, **query):
    return api.get("console/", **query).json()["parts"]


def test_every_part_is_of_one_snapshot_though_a_newer_one_arrives_meanwhile(cast, room, monkeypatch):
    room.send()
    earlier = snapshots.latest_live()
    room.after(4, L1={"power_mw": 1000})
    monkeypatch.setattr(snapshots, "on_screens", lambda: earlier)
    shown, page = console(cast.operator), cast.browser("operator").get("/").text
    assert shown["monitor"]["prc_mw"] == 2600
    for html in (shown["procedure"], shown["release_checks"], shown["recall_checks"], page):
        assert ("2,600.0" in html, "2,100.0" in html) == (True, False)


def test_each_audience_gets_only_what_it_may_see(cast, room):
    room.send(PEAKER=PEAKER)
    room.decide("non-spin/deployments", resources=["PEAKER"])
    assert set(console(cast.qse)) == {"monitor", "projections", "condition", "own_instructions"}
    assert set(console(cast.qse, parts="procedure,alarms,nothing")) == {"monitor"}
    assert ["PEAKER" in console(api)["own_instructions"] for api in (cast.rival, cast.qse)] == [True, False]
    assert ["go-release" in console(api)["procedure"] for api in (cast.operator, cast.analyst)] == [True, False]


def test_after_the_first_message_only_what_has_changed_is_sent(cast, room):
    view = view_of(cast.users["operator"], ["condition", "procedure", "activity"])
    room.send()
    first = build(view, timezone.now())
    room.clock.shift(1)
    room.decide("grid-conditions", level="advisory")  # which the procedure then stops recommending
    second = State.from_message(build(view, timezone.now()).as_message())
    assert set(json.loads(second.text(view))["parts"]) == {"monitor", "condition", "procedure", "activity"}
    assert set(json.loads(second.text(view, since=first))["parts"]) == {"condition", "procedure"}
    assert second.order > first.order


def test_a_hundred_qses_cost_the_queries_of_one(cast, room, django_assert_max_num_queries):
    room.send()
    room.decide("rrs/releases", mw=500)
    keys = [f"own_instructions qse {pk}" for pk in (*range(10_000, 10_100), cast.qses["QALPHA"].pk)]
    with django_assert_max_num_queries(25):
        state = build(keys, timezone.now())
    assert sum("New Dispatch Instruction" in html for html in state.values.values()) == 1


def test_a_part_that_fails_or_that_the_rulebook_lacks_is_null_and_the_rest_go_on(cast, room, monkeypatch):
    cast.admin.post("rulebook/choices/", {"rulebook": "rtc-2025", "first_day": "2026-08-12"})
    monkeypatch.setitem(parts.PARTS, "marks", replace(parts.PARTS["marks"], value=lambda basis, audience: 1 / 0))
    shown = console(cast.operator)
    assert {name for name, value in shown.items() if value is None} == {
        "marks",
        "release_checks",
        "recall_checks",
        "frequency_checks",
    }


def test_no_panel_fetches_itself(cast, room):
    room.send()
    for role, path in (("operator", "/"), ("operator", "/rrs/"), ("operator", "/rrs/loads/"), ("qse", "/")):
        page = cast.browser(role).get(path).text
        assert (len(re.findall("data-panel=", page)) >= 2, "hx-trigger" in page) == (True, False), path

"""A row belongs to the QSE that represented its Resource in its hour. The cast's clock stands at 21:30 UTC."""

from datetime import timedelta

import pytest

from tests.cast import faults
from tests.market.rows import COP_FILE, DAY, HOUR, award, cop, curve, stored
from tests.market.sasms import offer, opened


def hand_over(cast, qse="QBRAVO", resource="G1"):
    assert cast.admin.send("PATCH", f"resources/{resource}/", {"qse": qse}).status_code == 200


def at(hour):
    return f"{DAY}T{hour}:00:00Z"


def awards_file(day="08/12/2026", hour_ending=15, resource="G1"):
    return f"Delivery Date,Hour Ending,Resource Name,Service,Awarded MW\n{day},{hour_ending}:00,{resource},rrs,60\n"


def owners(cast, **query):
    return [row["qse"] for row in cast.analyst.results("awards/", **query)]


def test_a_row_that_names_no_qse_goes_to_the_one_of_its_hour(cast, clock):
    hand_over(cast)
    clock.shift(timedelta(minutes=90))
    hand_over(cast, "QCHARLIE")  # at 23:00 exactly
    stored(cast.analyst, "awards", [award(interval_start=at(hour)) for hour in (20, 21, 22, 23)])
    assert owners(cast) == ["QALPHA", "QALPHA", "QBRAVO", "QCHARLIE"]


def test_an_award_corrected_days_after_a_handover_pays_the_qse_of_its_day(cast, clock):
    stored(cast.analyst, "awards", award())
    stored(cast.analyst, "mcpcs", {"interval_start": HOUR, "service": "rrs", "mcpc": 10})
    stored(cast.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QCHARLIE", "share": 1})
    clock.shift(timedelta(days=1))
    hand_over(cast)
    clock.shift(timedelta(days=3))

    stored(cast.analyst, "awards", award(mw=55))
    cast.analyst.post("settlement-runs/", {"day": DAY})

    assert [api.get("statements/").json()["total"] for api in (cast.qse, cast.rival)] == ["-550.00", "0.00"]
    [correction] = [entry for entry in cast.admin.results("audit/") if entry["action"].endswith(".corrected")]
    assert correction["details"]["changes"][0].endswith("60 → 55")


def test_awards_for_hours_still_to_begin_move_with_their_resource_and_can_still_be_withdrawn(cast):
    stored(cast.analyst, "awards", award(interval_start=at(21)))
    [loaded] = cast.load(awards_file(hour_ending=18)).json()["loaded"]  # from 22:00 UTC

    hand_over(cast)

    assert owners(cast) == ["QALPHA", "QBRAVO"]
    assert [position["dam_mw"] for position in cast.rival.results("positions/", day=DAY)] == [60]
    assert "resource.awards_moved" in [entry["action"] for entry in cast.admin.results("audit/")]
    assert cast.analyst.post(f"imports/{loaded['id']}/withdrawal/", {"reason": "Wrong day"}).status_code == 201
    assert owners(cast) == ["QALPHA"]


def test_a_file_loaded_after_a_handover_stays_with_the_former_qse(cast):
    hand_over(cast)
    cast.load(awards_file())
    assert (len(cast.qse.results("awards/")), cast.rival.results("awards/")) == (1, [])


@pytest.mark.parametrize(("hour", "allowed"), [(20, ["QALPHA"]), (21, ["QALPHA", "QBRAVO"]), (22, ["QBRAVO"])])
def test_staff_may_name_only_a_qse_of_that_hour(cast, hour, allowed):
    hand_over(cast)
    for qse in ("QALPHA", "QBRAVO", "QCHARLIE"):
        reply = cast.analyst.post("awards/", award(interval_start=at(hour), qse=qse))
        if qse in allowed:
            assert reply.status_code == 201
        else:
            assert faults(reply) == ["qse"]


def test_history_from_before_the_registry_follows_the_qse_in_that_hours_cop(cast):
    cast.load(COP_FILE.replace("08/12/2026,,G1", "01/02/2014,QCHARLIE,G1"))
    cast.load(awards_file("01/02/2014", 20))
    assert owners(cast, day="2014-01-02") == ["QCHARLIE"]
    stored(cast.analyst, "awards", award(interval_start="2014-01-03T01:00:00Z", qse="QALPHA"))
    assert owners(cast, day="2014-01-02") == ["QALPHA"]


def test_leaving_the_placeholder_qse_is_not_a_handover(cast):
    cast.load(awards_file(resource="NEW"))
    hand_over(cast, resource="NEW")
    cast.load(awards_file(resource="NEW", hour_ending=16))
    assert owners(cast) == ["UNASSIGNED", "QBRAVO"]


def test_the_new_qse_plans_from_the_running_hour_and_sees_nothing_of_the_former_ones(cast):
    stored(cast.qse, "cops", [cop(hsl_mw=487), cop(interval_start=at(21))])
    stored(cast.qse, "energy-offer-curves", curve("G1", (150, "43.21")))
    hand_over(cast)
    stored(cast.rival, "cops", cop(interval_start=at(21)))
    preview = cast.load(COP_FILE, sender=cast.rival, route="uploads/")
    assert (preview.json()["state"], "487" in preview.text) == ("ready", False)
    [warning] = stored(cast.rival, "cops", cop(status="OFFNS", non_spin_mw=50))["warnings"]
    assert "needs an Energy Offer Curve" in warning["message"]


def test_a_sasm_does_not_award_the_new_qse_on_the_former_ones_offer(market):
    stored(market.qse, "as-offers", offer("G1", 60, 5))
    hand_over(market)
    stored(market.rival, "cops", cop())
    route = opened(market)
    market.wait(minutes=45)
    assert market.operator.results(f"{route}offers/") == []

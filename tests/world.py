"""Something of everything that the product stores."""

import re
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile

from ercot_ops.market.operations.sasm_timeline import advance_all
from settlements.operations.scoring import score_due
from tests.cast import NOW, scarcity_rows
from tests.market.rows import DAY, HOUR, fill_every_dataset, stored


def settle_a_sasm(cast):
    stored(cast.analyst, "load-ratio-shares", {"interval_start": HOUR, "qse": "QCHARLIE", "share": 0.975})
    stored(
        cast.analyst, "mcpcs", {"interval_start": HOUR, "service": "rrs", "market": "sasm-20260812090000", "mcpc": 9}
    )
    needs = [{"interval_start": HOUR, "service": "reg_down", "mw": 500}]
    sasm = cast.operator.post("sasms/", {"cause": "increased_need", "reason": "QBRAVO may fail", "needs": needs}).json()
    advance_all(now=NOW + timedelta(hours=1))
    run = [cast.analyst.post("settlement-runs/", {"day": DAY}).json() for _ in range(2)][-1]["id"]
    asked = cast.analyst.post("settlement-runs/", {"day": DAY}, Prefer="respond-async").json()["id"]
    for api in (cast.rival, cast.qse):
        line = api.results("statements/lines/")[0]["id"]
        query = api.post("statements/queries/", {"line": line, "text": "Why?"}).json()["id"]
    return {
        "sasms": sasm["id"],
        "settlement-runs": run,
        "settlement-requests": asked,
        "statements/runs": run,
        "statements/runs/requests": asked,
        "statements/lines": line,
        "statements/queries": query,
    }


def score_and_qualify(cast):
    score_due(now=NOW)
    for api, qse, unit in ((cast.rival, "QBRAVO", "G2"), (cast.qse, "QALPHA", "G1")):
        event = api.results("events/")[0]["id"]
        body = {
            "kind": "forced_outage",
            "event": event,
            "explanation": unit,
            "documents": SimpleUploadedFile("log.txt", unit.encode()),
        }
        claim = api.client.post("/api/v1/exclusions/claims/", body).json()
        held = cast.admin.post("qualifications/", {"qse": qse, "service": "ecrs", "start_date": DAY}).json()["id"]
        test = cast.operator.post(
            "qualification-tests/",
            {"resource": unit, "service": "rrs", "mw": 5, "window_starts_at": HOUR, "reason": unit},
        ).json()["id"]
    ids = {"events": event, "exclusions": claim["id"], "qualifications": held, "tests": test}
    return {
        **ids,
        **{f"performance/{name}": pk for name, pk in ids.items()},
        "exclusions/documents": claim["documents"][0]["id"],
    }


def populate(cast):
    """Fills a route with things that exist, on a grid where every QSE has telemetry and instructions."""
    cast.send_telemetry(scarcity_rows(non_spin_mw=90))
    fill_every_dataset(cast)
    cast.operator.post("non-spin/deployments/", {"resources": ["PEAKER"], "reason": "QBRAVO is nearest"})
    decision = cast.operator.post("rrs/releases/", {"mw": 300, "reason": "a", "override_reason": "b"}).json()

    cast.watch()
    ids = {
        "decisions": decision["id"],
        "users": cast.users["rival"].pk,
        "alarms": cast.operator.results("alarms/")[0]["id"],
    }

    ids |= settle_a_sasm(cast) | score_and_qualify(cast)
    cast.operator.post("zonal/deployments/", {"zone": "NORTH", "need_mw": 30, "reason": "QBRAVO is cheap"})
    ids["zonal/intervals"] = cast.analyst.results("zonal/intervals/")[0]["id"]
    [loaded] = cast.load("Time,PRC\n2021-02-15T07:00:00Z,2400\n").json()["loaded"]
    ids["imports"] = ids["uploads/loaded"] = loaded["id"]

    def fill(route):
        pk = ids.get(route.removeprefix("/").removeprefix("api/v1/").split("/<pk>")[0], 999_999)
        key = "rdf" if "parameters" in route else "generation"
        known = {"pk": pk, "code": "QALPHA", "name": "G1", "key": key, "sequence": decision["sequence"]}
        filled = re.sub(r"<(\w+)>", lambda part: str(known[part[1]]), route)
        return filled + "?qse=QALPHA" * route.endswith("coverage/") + "?mw=50" * route.endswith("proposal/")

    return fill

from django.core.management import call_command
from openapi_schema_validator import OAS31Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from tests.cast import NOW, faults
from tests.market.rows import cop
from tests.rtc.rows import UNIT
from tests.test_access import API
from tests.world import populate


def test_the_openapi_document_is_valid_and_describes_every_route(client, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    schema = client.get("/api/v1/schema/?format=json").json()

    assert sum(map(len, schema["paths"].values())) == sum(map(len, API.values())) + len(["public/"])
    assert "relay_armed" in schema["components"]["schemas"]["TelemetryRow"]["properties"]


def objects_in(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from objects_in(inner)


def test_the_document_is_openapi_3_1_with_nothing_left_of_3_0(client):
    document = client.get("/api/v1/schema/?format=json").json()
    assert document["openapi"] == "3.1.0"
    assert [error.message for error in OpenAPIV31SpecValidator(document).iter_errors()] == []
    # A validator passes over keywords that it does not know.
    for each in objects_in(document):
        assert each.keys().isdisjoint({"nullable", "example"}), each
        assert not any(isinstance(each.get(limit), bool) for limit in ("exclusiveMinimum", "exclusiveMaximum")), each


def test_every_reply_fits_its_schema_nulls_and_all(cast, client, clock):
    document, misfits, checked = client.get("/api/v1/schema/?format=json").json(), set(), set()

    def check(route, method, reply):
        if reply.status_code < 300 and reply.get("Content-Type") == "application/json":
            described = document["paths"][f"/api/v1/{route}"][method]["responses"][str(reply.status_code)]
            schema = {**described["content"]["application/json"]["schema"], "components": document["components"]}
            for error in OAS31Validator(schema).iter_errors(reply.json()):
                place = ".".join(part for part in error.absolute_path if isinstance(part, str))
                misfits.add(f"{method} {route} {place}: {error.message:.100}")
            checked.add(route)

    def read_everything(address):
        for route in (route for route, methods in API.items() if "GET" in methods):
            templated = route.replace("<pk>", "{id}").replace("<", "{").replace(">", "}")
            for role in {"admin", "qse"} & API[route]["GET"]:
                check(templated, "get", getattr(cast, role).get(address(route)))

    read_everything(lambda route: route)  # with no data, when most is null
    address = populate(cast)
    read_everything(address)
    cast.admin.post("rulebook/choices/", {"rulebook": "rtc-2025", "first_day": "2026-08-12"})
    clock.shift(60)
    cast.send_telemetry([UNIT], system=None)
    clock.shift(600)
    read_everything(address)
    unchanged = [cast.qse.post("cops/", cop(interval_start="2026-08-14T00:00:00Z")) for _ in range(2)][-1]
    check("cops/", "post", unchanged)
    check("what-if/sasm/", "post", cast.qse.post("what-if/sasm/", {"requirements": {"rrs": 5}, "offers": []}))
    check("telemetry/", "post", cast.feed.post("telemetry/", {"measured_at": NOW.isoformat(), "resources": [7]}))
    assert not misfits, "\n".join(sorted(misfits))
    assert len(checked) > 90


def test_the_api_reference_needs_no_internet(client):
    page = client.get("/api/v1/docs/").text
    assert "/static/drf_spectacular_sidecar/" in page
    assert "https://" not in page


def test_an_unknown_route_is_a_problem_document(client):
    for path in ("/api/v1/nothing/", "/api/v1/monitor"):
        reply = client.post(path)
        assert (reply.status_code, reply["Content-Type"]) == (404, "application/problem+json")


def test_every_list_of_records_takes_the_same_filters(cast, client):
    populate(cast)
    paths = client.get("/api/v1/schema/?format=json").json()["paths"]
    taken = {
        path[8:]: {p["name"] for p in each["get"].get("parameters", ())}
        for path, each in paths.items()
        if "get" in each
    }
    timed = [route for route, names in taken.items() if {"start", "end", "limit"} <= names and "shift" not in route]
    assert {"decisions/", "instructions/", "events/", "audit/", "sasms/", "moves/"} <= set(timed)
    for route in timed:
        assert cast.analyst.results(route, start="2001-01-01T00:00:00Z", end="2001-01-02T00:00:00Z") == [], route
        assert faults(cast.analyst.get(route, start="soon")) == ["start"], route
        if "qse" in taken[route]:
            assert "QBRAVO" not in {row.get("qse") for row in cast.analyst.results(route, qse="QALPHA")}, route
    assert (
        len(cast.analyst.results("decisions/", start=NOW.isoformat()))
        > len(cast.analyst.results("decisions/", end=NOW.isoformat()))
        == 0
    )

"""Every route against every role. A new route fails here until it is listed."""

import re

import pytest
from django.test import Client
from django.urls import get_resolver

from tests.cast import GENERATOR
from tests.market.rows import COP_FILE, cop
from tests.world import populate

ADMIN, SUPERVISOR = {"admin"}, {"supervisor"}
DECIDERS, IMPORTERS = {"operator", "supervisor"}, {"admin", "analyst"}
STAFF = DECIDERS | IMPORTERS
PEOPLE = STAFF | {"qse"}
ALL = PEOPLE | {"feed"}
QSE, SUBMITTERS = {"qse"}, IMPORTERS | {"qse"}

FLEET_PRICES = ["dam-settlement-point-prices", "sced-mcpcs", "sced-lmps", "sced-price-adders"]
DATASETS = {
    **dict.fromkeys(["cops", "self-arranged", "trades", "as-offers", "output-schedules"], SUBMITTERS),
    **dict.fromkeys(["energy-offer-curves", "rtm-energy-bids"], SUBMITTERS),
    **dict.fromkeys(["as-plan", "load-ratio-shares", "obligations", "awards", "mcpcs", "market-totals"], IMPORTERS),
    "settlement-point-prices": IMPORTERS,
    "real-time-mcpcs": IMPORTERS,
    "as-only-awards": IMPORTERS,
    "energy-awards": IMPORTERS,
    **dict.fromkeys(FLEET_PRICES, IMPORTERS),
    "billed-amounts": SUBMITTERS,
    **dict.fromkeys(["zone-schedules", "balancing-bids", "load-readings"], SUBMITTERS),
    "capacity-awards": STAFF,
    "reductions": DECIDERS,
}
READERS = {**dict.fromkeys(DATASETS, PEOPLE), "balancing-bids": SUBMITTERS}

API = {
    "me/": {"GET": ALL},
    "users/": {"GET": ADMIN, "POST": ADMIN},
    "users/<pk>/": {"GET": ADMIN, "PATCH": ADMIN},
    "tokens/": {"GET": PEOPLE, "POST": PEOPLE},
    "tokens/<pk>/": {"GET": PEOPLE, "DELETE": PEOPLE},
    "audit/": {"GET": STAFF},
    "parameters/": {"GET": STAFF},
    "parameters/changes/": {"GET": STAFF, "POST": ADMIN},
    "imports/": {"GET": IMPORTERS, "POST": IMPORTERS},
    "imports/<pk>/withdrawal/": {"GET": IMPORTERS, "POST": IMPORTERS},
    "qses/": {"GET": ALL, "POST": ADMIN},
    "qses/<code>/": {"GET": ALL, "PATCH": ADMIN},
    "resources/": {"GET": ALL, "POST": ADMIN},
    "resources/<name>/": {"GET": ALL, "PATCH": ADMIN},
    "resources/<name>/accepted-sizes/": {"GET": STAFF, "POST": DECIDERS},
    "deployments/": {"GET": PEOPLE},
    "telemetry/": {"GET": ALL, "POST": {"qse", "feed"}},
    "audit/verification/": {"GET": STAFF},
    "rulebook/": {"GET": ALL},
    "rulebook/choices/": {"GET": STAFF, "POST": ADMIN},
    "seat/": {"GET": ALL, "POST": ADMIN},
    "fleet/": {"GET": PEOPLE},
    "storage/": {"GET": ALL},
    "ercot/": {"GET": ALL},
    "what-if/limits/": {"POST": ALL},
    "rrs/load-checks/": {"GET": STAFF},
    "limits/": {"GET": ALL},
    "monitor/": {"GET": ALL},
    "console/": {"GET": PEOPLE},
    "monitor/figures/<key>/": {"GET": ALL},
    "monitor/history/": {"GET": ALL},
    "monitor/trend/": {"GET": ALL},
    "rrs/checks/": {"GET": STAFF},
    "rrs/releases/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/recalls/": {"GET": STAFF, "POST": DECIDERS},
    "non-spin/resources/": {"GET": STAFF},
    "non-spin/deployments/": {"GET": STAFF, "POST": DECIDERS},
    "non-spin/recalls/": {"GET": STAFF, "POST": DECIDERS},
    "grid-conditions/": {"GET": STAFF, "POST": DECIDERS},
    "grid-conditions/current/": {"GET": ALL},
    "decisions/": {"GET": STAFF},
    "decisions/<pk>/": {"GET": STAFF},
    "decisions/<pk>/notes/": {"POST": DECIDERS},
    "decisions/<pk>/review/": {"POST": SUPERVISOR},
    "instructions/": {"GET": PEOPLE},
    "instructions/<pk>/acknowledge/": {"POST": DECIDERS | QSE},
    "instructions/responses/": {"GET": PEOPLE},
    "instructions/verbal/": {"GET": STAFF, "POST": DECIDERS},
    "non-spin/proposal/": {"GET": STAFF},
    "rrs/frequency-deployments/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/load-deployments/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/load-recalls/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/relay-trips/": {"GET": PEOPLE, "POST": DECIDERS},
    "regulation/signal/": {"GET": ALL},
    "regulation/intervals/": {"GET": PEOPLE},
    "regulation/energy/": {"GET": PEOPLE},
    "shift-log/": {"GET": STAFF, "POST": DECIDERS},
    "shift-log/handover/": {"GET": STAFF},
    "shift-log/debrief/": {"GET": STAFF},
    "monitor/projections/": {"GET": ALL},
    "monitor/recorded/": {"GET": ALL},
    "resources/<name>/trend/": {"GET": ALL},
    "alarms/": {"GET": STAFF},
    "alarms/<pk>/acknowledge/": {"POST": DECIDERS},
    "alarms/<pk>/shelve/": {"POST": DECIDERS},
    "uploads/": {"GET": SUBMITTERS, "POST": SUBMITTERS},
    "uploads/<pk>/": {"GET": SUBMITTERS},
    "uploads/<pk>/confirm/": {"POST": SUBMITTERS},
    **{f"{slug}/": {"GET": READERS[slug], "POST": writers} for slug, writers in DATASETS.items()},
    **{f"{slug}/{file}/": {"GET": READERS[slug]} for slug in DATASETS for file in ("export", "template")},
    "sasms/": {"GET": PEOPLE, "POST": DECIDERS},
    "sasms/shortfalls/": {"GET": STAFF},
    "sasms/<pk>/cancel/": {"POST": DECIDERS},
    "sasms/<pk>/obligations/": {"GET": PEOPLE, "POST": QSE},
    **{f"sasms/<pk>/{part}": {"GET": PEOPLE} for part in ("", "offers/", "cop-gaps/")},
    "what-if/sasm/": {"POST": ALL},
    "settlement-requests/<pk>/": {"GET": STAFF},
    "settlement-runs/": {"GET": STAFF, "POST": IMPORTERS},
    **{f"settlement-runs/<pk>/{part}": {"GET": STAFF} for part in ("", "inputs/")},
    **{
        f"statements/{part}": {"GET": PEOPLE}
        for part in ("", "lines/", "lines/<pk>/", "export/", "changes/", "billed-differences/", "revenue/")
    },
    "statements/queries/": {"GET": PEOPLE, "POST": QSE},
    "statements/queries/<pk>/answer/": {"POST": IMPORTERS},
    **{route: {"GET": PEOPLE} for route in ("events/", "events/<pk>/", "compliance/", "compliance/export/")},
    "events/<pk>/rescore/": {"POST": STAFF},
    **{f"set-point-scores/{part}": {"GET": PEOPLE} for part in ("", "<name>/days/", "<name>/intervals/")},
    "daily-fetch/": {"GET": STAFF, "POST": ADMIN},
    "daily-fetch/rounds/": {"GET": STAFF, "POST": IMPORTERS},
    "daily-fetch/files/": {"GET": STAFF},
    "scoring-faults/": {"GET": STAFF},
    "scoring-faults/retry/": {"POST": STAFF},
    "exclusions/": {"GET": PEOPLE, "POST": SUPERVISOR},
    "exclusions/claims/": {"POST": QSE},
    "exclusions/<pk>/decision/": {"POST": SUPERVISOR},
    "exclusions/documents/<pk>/": {"GET": PEOPLE},
    "what-if/load-response/": {"POST": ALL},
    "qualifications/": {"GET": PEOPLE, "POST": IMPORTERS},
    "qualifications/<pk>/requalify/": {"POST": QSE | SUPERVISOR},
    "qualifications/<pk>/revoke/": {"POST": SUPERVISOR},
    "qualification-tests/": {"GET": PEOPLE, "POST": DECIDERS},
    "qualification-tests/<pk>/cancel/": {"POST": DECIDERS},
    "qualification-tests/<pk>/provisional/": {"POST": SUPERVISOR},
    **{f"zonal/{part}/": {"GET": PEOPLE, "POST": ADMIN} for part in ("zones", "holidays", "loads")},
    **{f"zonal/{part}/": {"GET": STAFF, "POST": DECIDERS} for part in ("deployments", "out-of-merit", "loads/tests")},
    **{
        f"zonal/{part}/": {"GET": PEOPLE}
        for part in ("intervals", "energy", "loads/results", "sce", "sce/<code>", "replacement")
    },
    "zonal/intervals/<pk>/stack/": {"GET": IMPORTERS},
    "zonal/series/": {"POST": IMPORTERS | {"feed"}},
    "what-if/sce-charge/": {"POST": ALL},
    "what-if/set-point-deviation/": {"POST": ALL},
    "what-if/shadow/": {"POST": ALL},
    "bid-sets/": {"POST": QSE},
    "positions/": {"GET": PEOPLE},
    "sufficiency/": {"GET": STAFF},
    "sufficiency/now/": {"GET": PEOPLE},
    "sufficiency/statuses/": {"GET": PEOPLE},
    "attention/": {"GET": QSE},
    "moves/": {"GET": PEOPLE, "POST": QSE},
    "moves/decisions/": {"POST": DECIDERS},
    "inabilities/": {"GET": PEOPLE, "POST": QSE},
}
PAGES = {
    "": {"GET": PEOPLE},
    "figures/<key>/": {"GET": PEOPLE},
    "resources/": {"GET": PEOPLE},
    "resources/<name>/": {"GET": PEOPLE},
    "resources/<name>/accept-size/": {"GET": DECIDERS, "POST": DECIDERS},
    "suspect-telemetry/": {"GET": PEOPLE},
    "instructions/deployments/": {"GET": PEOPLE},
    "history/": {"GET": PEOPLE},
    "history/<sequence>/": {"GET": PEOPLE},
    "account/": {"GET": PEOPLE, "POST": PEOPLE},
    "account/password/": {"GET": PEOPLE, "POST": PEOPLE},
    "account/tokens/<pk>/revoke/": {"POST": PEOPLE},
    "users/": {"GET": ADMIN},
    "users/new/": {"GET": ADMIN, "POST": ADMIN},
    "users/<pk>/": {"GET": ADMIN, "POST": ADMIN},
    "audit/": {"GET": STAFF},
    "parameters/": {"GET": STAFF},
    "parameters/<key>/": {"GET": STAFF, "POST": ADMIN},
    "uploads/": {"GET": SUBMITTERS, "POST": SUBMITTERS},
    "uploads/loaded/": {"GET": IMPORTERS},
    "uploads/loaded/<pk>/withdrawal/": {"GET": IMPORTERS, "POST": IMPORTERS},
    "uploads/<pk>/": {"GET": SUBMITTERS, "POST": SUBMITTERS},
    "sasms/": {"GET": PEOPLE},
    "sasms/new/": {"GET": DECIDERS, "POST": DECIDERS},
    "sasms/<pk>/": {"GET": PEOPLE, "POST": QSE},
    "sasms/<pk>/cancel/": {"GET": DECIDERS, "POST": DECIDERS},
    **{f"statements/{part}": {"GET": PEOPLE} for part in ("", "month/", "billed/", "queries/", "revenue/")},
    "statements/lines/<pk>/": {"GET": PEOPLE, "POST": QSE},
    "statements/queries/<pk>/answer/": {"GET": IMPORTERS, "POST": IMPORTERS},
    "statements/from-files/": {"GET": PEOPLE, "POST": PEOPLE},
    "statements/what-if/": {"GET": PEOPLE},
    "statements/runs/": {"GET": STAFF, "POST": IMPORTERS},
    "statements/runs/<pk>/": {"GET": STAFF},
    "statements/runs/requests/<pk>/": {"GET": STAFF},
    **{
        f"performance/{part}": {"GET": PEOPLE}
        for part in ("", "events/<pk>/", "report/", "exclusions/", "qualifications/", "tests/")
    },
    **{f"performance/{part}": {"GET": STAFF, "POST": STAFF} for part in ("events/<pk>/rescore/", "faults/")},
    **{f"set-points/{part}": {"GET": PEOPLE} for part in ("", "<name>/", "<name>/day/")},
    "performance/meter/": {"GET": PEOPLE, "POST": PEOPLE},
    "performance/exclusions/new/": {"GET": SUPERVISOR, "POST": SUPERVISOR},
    "performance/exclusions/claim/": {"GET": QSE, "POST": QSE},
    "performance/exclusions/<pk>/": {"GET": PEOPLE, "POST": SUPERVISOR},
    "performance/qualifications/<pk>/": {"GET": PEOPLE, "POST": QSE | SUPERVISOR},
    "performance/qualifications/<pk>/revoke/": {"GET": SUPERVISOR, "POST": SUPERVISOR},
    "performance/tests/new/": {"GET": DECIDERS, "POST": DECIDERS},
    "performance/tests/<pk>/cancel/": {"GET": DECIDERS},
    "performance/tests/<pk>/provisional/": {"GET": SUPERVISOR, "POST": SUPERVISOR},
    **{
        f"zonal/{part}": {"GET": PEOPLE}
        for part in ("", "energy/", "loads/", "setup/", "sce/", "sce/<code>/", "replacement/")
    },
    **{f"zonal/{part}/": {"GET": DECIDERS, "POST": DECIDERS} for part in ("deploy", "out-of-merit", "loads/test")},
    **{f"zonal/setup/{part}/": {"GET": ADMIN, "POST": ADMIN} for part in ("zone", "holiday", "load")},
    "zonal/intervals/<pk>/": {"GET": IMPORTERS},
    "portal/": {"GET": QSE},
    "cop/": {"GET": QSE},
    "cop/<name>/": {"GET": QSE, "POST": QSE},
    "market/": {"GET": PEOPLE},
    **{f"market/{slug}/": {"GET": READERS[slug]} for slug in DATASETS},
    **{f"market/{slug}/new/": {"GET": writers, "POST": writers} for slug, writers in DATASETS.items()},
    "sufficiency/": {"GET": STAFF},
    "sufficiency/qses/": {"GET": STAFF},
    "sufficiency/coverage/": {"GET": PEOPLE},
    "sufficiency/now/": {"GET": PEOPLE},
    "sufficiency/statuses/": {"GET": PEOPLE},
    "sufficiency/moves/": {"GET": PEOPLE, "POST": DECIDERS},
    "sufficiency/moves/new/": {"GET": QSE, "POST": QSE},
    "sufficiency/inabilities/": {"GET": PEOPLE},
    "sufficiency/inabilities/new/": {"GET": QSE, "POST": QSE},
    "instructions/": {"GET": PEOPLE, "POST": DECIDERS | QSE},
    "instructions/responses/": {"GET": PEOPLE},
    "instructions/verbal/": {"GET": DECIDERS, "POST": DECIDERS},
    "rrs/frequency/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/loads/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/loads/recall/": {"GET": DECIDERS, "POST": DECIDERS},
    "rrs/relay-trips/": {"GET": PEOPLE},
    "rrs/relay-trips/new/": {"GET": DECIDERS, "POST": DECIDERS},
    "regulation/": {"GET": PEOPLE},
    "regulation/intervals/": {"GET": PEOPLE},
    "regulation/energy/": {"GET": PEOPLE},
    "shift-log/": {"GET": STAFF, "POST": DECIDERS},
    "shift-log/handover/": {"GET": STAFF, "POST": DECIDERS},
    "shift-log/report/": {"GET": STAFF},
    "replay/": {"GET": PEOPLE},
    "alarms/": {"GET": STAFF, "POST": DECIDERS},
    "alarms/<pk>/shelve/": {"GET": DECIDERS, "POST": DECIDERS},
    "panels/alarms/": {"GET": STAFF},
    "panels/frequency-checks/": {"GET": STAFF},
    "panels/load-checks/": {"GET": STAFF},
    "panels/own-instructions/": {"GET": QSE},
    "registry/": {"GET": STAFF},
    "registry/qses/": {"GET": STAFF},
    "registry/new-qse/": {"GET": ADMIN, "POST": ADMIN},
    "registry/new-resource/": {"GET": ADMIN, "POST": ADMIN},
    "registry/qses/<code>/": {"GET": ADMIN, "POST": ADMIN},
    "registry/resources/<name>/": {"GET": ADMIN, "POST": ADMIN},
    "rrs/": {"GET": STAFF, "POST": DECIDERS},
    "rrs/recall/": {"GET": STAFF, "POST": DECIDERS},
    "non-spin/": {"GET": STAFF, "POST": DECIDERS},
    "non-spin/recall/": {"GET": STAFF, "POST": DECIDERS},
    "grid-condition/": {"GET": STAFF, "POST": DECIDERS},
    "decisions/": {"GET": STAFF},
    "decisions/to-review/": {"GET": STAFF},
    "decisions/<pk>/": {"GET": STAFF, "POST": DECIDERS},
    "decisions/<pk>/review/": {"POST": SUPERVISOR},
    "panels/condition/": {"GET": PEOPLE},
    "audit/verification/": {"GET": STAFF},
    "account/second-factor/": {"GET": PEOPLE, "POST": PEOPLE},
    "rulebook/": {"GET": STAFF, "POST": ADMIN},
    "seat/": {"GET": STAFF, "POST": ADMIN},
    "totals/": {"GET": PEOPLE},
    "storage/": {"GET": PEOPLE},
    "ercot/": {"GET": PEOPLE},
    "daily-fetch/": {"GET": STAFF, "POST": ADMIN},
    "daily-fetch/now/": {"POST": IMPORTERS},
    "daily-fetch/files/": {"GET": STAFF},
    "compare-limits/": {"GET": PEOPLE, "POST": PEOPLE},
    "panels/procedure/": {"GET": STAFF},
    "panels/release-checks/": {"GET": STAFF},
    "panels/recall-checks/": {"GET": STAFF},
}
DASHBOARDS = "api/1/services/read/dashboards"
PUBLIC = {
    f"{DASHBOARDS}/ancillary-service-capacity-monitor.json",
    f"{DASHBOARDS}/daily-prc.json",
    "healthz",
    "readyz",
    "metrics",  # it takes a token, as tests/core/test_operations.py shows
    "sign-in/",
    "sign-out/",
    "first-admin/",
    "api/v1/schema/",
    "api/v1/docs/",
    "api/v1/",
}
PUBLIC |= {"public/", "api/v1/public/"}
# Between them, the first three reach every page and route that the others do.
ROLES = ["admin", "supervisor", "qse"]
ROLES += [pytest.param(role, marks=pytest.mark.one_database) for role in ("operator", "analyst", "feed")]


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + re.sub(r"<\w+:", "<", str(pattern.pattern))
        yield from routes(pattern.url_patterns, route) if hasattr(pattern, "url_patterns") else [route]


@pytest.fixture
def address(cast):
    return populate(cast)


def test_every_route_is_listed_here():
    assert set(routes(get_resolver().url_patterns)) == {*(f"api/v1/{route}" for route in API), *PAGES, *PUBLIC}


@pytest.mark.parametrize("role", ROLES)
def test_pages_and_routes_admit_the_listed_roles_and_no_others(cast, address, role):
    walk_the_pages(cast, address, role)
    walk_the_api(cast, address, role)


def walk_the_api(cast, address, role):
    for route, methods in API.items():
        for method in ("GET", "POST", "PATCH", "PUT", "DELETE"):
            status = getattr(cast, role).send(method, address(route), {}).status_code
            if method not in methods:
                assert status == 405, (method, route)
            elif role not in methods[method]:
                assert status == 403, (method, route)
            elif method == "GET" and route not in ("tokens/<pk>/", "uploads/<pk>/"):
                assert status == 200, route
            else:
                assert status in (200, 201, 204, 400, 404, 409, 415), (method, route)


def walk_the_pages(cast, address, role):
    browser = cast.browser(role)
    for route, methods in PAGES.items():
        for method, admitted in methods.items():
            expected = 404 if "tokens" in route or route == "uploads/<pk>/" else 200
            status = browser.generic(method, f"/{address(route)}").status_code
            if method == "POST" and route in ("alarms/", "instructions/", "performance/faults/", "daily-fetch/now/"):
                expected = 302  # they need no field
            assert status == (expected if role in admitted else 403), (method, route)


def test_a_stranger_gets_nothing(address):
    for headers in ({}, {"Authorization": "Bearer eo_guess"}, {"Authorization": "Basic YTpi"}):
        for route in API:
            reply = Client().get(f"/api/v1/{address(route)}", headers=headers)
            assert (reply.status_code, reply["WWW-Authenticate"]) == (401, "Bearer"), route
    for route in PAGES:
        assert Client().get(f"/{address(route)}").url.startswith("/sign-in/?next="), route


def test_a_qse_finds_no_trace_of_another_on_any_page_route_or_export(cast, address):
    browser = cast.browser("qse")
    paths = [f"/api/v1/{route}" for route in API] + [f"/{route}{end}" for route in PAGES for end in ("", "?export=csv")]
    paths += [f"/{route}" for route in PUBLIC if "public" in route or "dashboards" in route]
    paths += [f"/api/v1/{slug}/export/?file_type=xml" for slug in DATASETS]
    paths += [f"/api/v1/{slug}/?with_superseded=true" for slug in DATASETS]
    asking = [f"{path}?{query}" for path in paths if "?" not in path for query in ("qse=QBRAVO", "resource=G2")]
    for path in [*map(address, paths), *(address(path) for path in asking if path.startswith("/api"))]:
        text = re.sub(r'value="\w{32,64}"|"prefix":"[^"]*"|eo_[\w-]+', "", browser.get(path).text)
        assert not re.search(r"QBRAVO|QCHARLIE|PEAKER|\b(rival|G[23]|CLR)\b", text), path
    # The same walk does find the other QSE when that QSE is the one asking.
    public = {"as-plan", "mcpcs", "real-time-mcpcs", "market-totals", "settlement-point-prices", *FLEET_PRICES}
    for slug in set(DATASETS) - public:
        assert "QBRAVO" in cast.rival.get(f"{slug}/export/").text, slug


def test_another_qses_object_looks_the_same_as_one_that_does_not_exist(cast, address):
    upload = cast.load(COP_FILE.replace("G1", "G2"), sender=cast.rival, route="uploads/").json()["id"]
    token, browser = cast.rival.results("tokens/")[0]["id"], cast.browser("qse")

    def seen(reply, name):
        text = re.sub(r'value="\w{32,64}"', "", reply.text)
        return reply.status_code, re.sub(rf"\b({name})\b", "?", text)

    for template, theirs, nobodys in [
        *(
            (path, "G2", "G9")
            for path in ("/resources/{}/", "/cop/{}/", "/api/v1/resources/{}/", "/api/v1/resources/{}/trend/")
        ),
        *((path, "QBRAVO", "QZULU") for path in ("/api/v1/qses/{}/", "/sufficiency/coverage/?qse={}")),
        *((path, upload, 987_654) for path in ("/uploads/{}/", "/api/v1/uploads/{}/")),
        ("/api/v1/tokens/{}/", token, 987_654),
    ]:
        replies = [browser.get(template.format(name)) for name in (theirs, nobodys)]
        assert (replies[0].status_code, seen(replies[0], "G2|QBRAVO")) == (404, seen(replies[1], "G9|QZULU")), template
    for send in (
        lambda name: cast.qse.post("cops/", cop(name)),
        lambda name: cast.load(COP_FILE.replace("G1", name), sender=cast.qse, route="uploads/"),
    ):
        answers = [re.sub(r'"id":\d+', "", send(name).text).replace(name, "?") for name in ("G2", "G9")]
        assert answers[0] == answers[1]
        assert "No active Resource ?" in answers[0]


def test_a_resource_that_changes_hands_takes_no_history_with_it(cast):
    cast.send_telemetry([GENERATOR])
    cast.admin.send("PATCH", "resources/G1/", {"qse": "QBRAVO"})
    assert cast.qse.results("limits/") == cast.rival.results("limits/") == []


def test_a_session_needs_a_csrf_token_to_decide(cast):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(cast.users["operator"])
    body = {"level": "watch", "reason": "Forged"}
    assert browser.post("/api/v1/grid-conditions/", body, content_type="application/json").status_code == 403
    assert browser.post("/grid-condition/", body).status_code == 403

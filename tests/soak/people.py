"""What operators, QSEs and the admin do through the API. Far more is deployed than is ever recalled."""

from datetime import datetime, timedelta

from tests.soak.fleet import ERRATIC, HOUR, NODAL, OBEYING, QSES, QUARTER, UNITS, WITH_COPS, hour_of, quarter_of
from tests.soak.gates import send_something_late
from tests.soak.market import schedule_row
from tests.soak.model_ledger import Holder

MOVABLE = ("HYDRO", "PEAKER_B", "MILL", "MINER")
WHY = {"reason": "The simulation says so"}
OVERRIDE = {"override_reason": "The simulation insists"}


def holder_of(row):
    return Holder(row["qse"], row["resource"], row["service"])


def _decide(world, kind, route, body, *, must_be=None, begins_at=None):
    """Posts a decision and enters it in the model. Gives its MW by holder, or None if it was refused."""
    reply = world.operator.post(route, WHY | body)
    assert reply.status_code in (201, 409), (route, body, reply.content)
    is_made = reply.status_code == 201
    world.note(kind if is_made else "refused decision", f"{route} {body}")
    assert must_be in (None, "made" if is_made else "refused"), f"It must be {must_be}: {reply.content}"
    if not is_made:
        return None
    decision = reply.json()
    if "override_reason" in body:
        world.met["override" if decision["is_override"] else "permitted decision"] += 1
    for instruction in decision["instructions"]:
        holder, mw = holder_of(instruction), instruction["mw"]
        if holder.resource:
            assert holder.qse == world.ledger.qse_of[holder.resource], f"The wrong QSE is instructed: {instruction}"
        assert datetime.fromisoformat(instruction["begins_at"]) == (begins_at or world.now), (instruction, begins_at)
        if instruction["action"] == "deploy":
            world.ledger.deploy(holder, mw)
            level_mw = world.ledger.out[holder]
            world.deployment_ids.append(instruction["id"])
        else:
            level_mw = round(world.ledger.out[holder] - mw, 1)
            world.ledger.recall(holder, mw, begins_at or world.now)
        world.levels[instruction["id"]] = level_mw
    return {holder_of(instruction): instruction["mw"] for instruction in decision["instructions"]}


def _deploy_rrs(world, kind, route, mw, **more):
    available = {qse: world.ledger.available_rrs(qse) for qse in QSES}
    is_possible = world.rulebook == NODAL and mw <= round(sum(available.values()), 1)
    shares = _decide(world, kind, route, {"mw": mw, **OVERRIDE, **more}, must_be="made" if is_possible else "refused")
    if shares:
        assert round(sum(shares.values()), 1) == mw, shares
        for holder, share_mw in shares.items():
            assert share_mw <= round(available[holder.qse], 1), f"{holder.qse} has only {available[holder.qse]} MW"
    return shares


def release(world):
    mw = world.random.choice([500, 500, 250, 120.5, 33.3])
    declares = world.random.random() < 0.15
    if _deploy_rrs(world, "release", "rrs/releases/", mw, declare_eea=declares) and declares:
        world.ledger.is_eea = True


def release_by_the_book(world):
    options = world.get("rrs/checks/")["release"]["options"] if world.rulebook == NODAL else []
    if options:
        _decide(world, "release by the book", "rrs/releases/", {"mw": options[0]["mw"]}, must_be="made")
    else:
        _decide(world, "release by the book", "rrs/releases/", {"mw": 500}, must_be="refused")


def deploy_for_frequency(world):
    _deploy_rrs(world, "frequency deployment", "rrs/frequency-deployments/", world.random.choice([60, 175.5, 300]))


def recall_rrs(world):
    out_mw = round(sum(world.ledger.released_to(qse) for qse in QSES), 1)
    share = world.random.choice([0.3, 0.6, 1, 1, 1.1])
    mw = max(round(out_mw * share, 1), 0.1)
    kind = "partial recall" if mw < out_mw else "recall"
    shares = _decide(world, kind, "rrs/recalls/", {"mw": mw, **OVERRIDE}, must_be="made" if mw <= out_mw else "refused")
    if shares:
        assert round(sum(shares.values()), 1) == mw, shares


def deploy_non_spin(world):
    left = {row["resource"]: row["undeployed_mw"] for row in world.rows("non-spin/resources/") if row["undeployed_mw"]}
    if left:
        name = world.random.choice(sorted(left))
        amounts = _decide(world, "Non-Spin", "non-spin/deployments/", {"resources": [name]}, must_be="made")
        assert list(amounts.values()) == [left[name]]


def recall_non_spin(world):
    ledger = world.ledger
    holders = [each for each in ledger.standing() if each.service == "non_spin" and each not in ledger.waiting_recalls]
    if not holders:
        return
    holder = world.random.choice(holders)
    name, out_mw, begins_at = holder.resource, ledger.out[holder], world.now
    minimum_run = timedelta(minutes=UNITS[name].registered.get("minimum_run_minutes", 0))
    if holder in ledger.started and name in world.monitor.on_line_since:
        begins_at = max(world.now, world.monitor.on_line_since[name] + minimum_run)
    kind = "recall that waits" if begins_at > world.now else "Non-Spin recall"
    amounts = _decide(world, kind, "non-spin/recalls/", {"resources": [name]}, must_be="made", begins_at=begins_at)
    assert amounts == {holder: out_mw}


def deploy_loads(world):
    body = {"mw": world.random.choice([150, 400, 800]), **OVERRIDE}
    for holder, mw in (_decide(world, "load deployment", "rrs/load-deployments/", body) or {}).items():
        assert mw <= round(world.monitor.room(holder.resource), 1), f"{holder.resource} cannot shed {mw} MW"
        assert world.ledger.out[holder] <= world.monitor.responsibility(holder.resource, "rrs")


def recall_loads(world):
    out = {holder: mw for holder, mw in world.ledger.standing().items() if holder.resource and holder.service == "rrs"}
    amounts = _decide(world, "load recall", "rrs/load-recalls/", {}, must_be="made" if out else "refused")
    assert (amounts or {}) == out


def declare_or_end_eea(world):
    if not world.ledger.is_eea and world.random.random() < 0.7:
        return
    level = world.random.choice(["normal", "watch"] if world.ledger.is_eea else ["eea1", "eea2", "eea3"])
    world.note("EEA ended" if world.ledger.is_eea else "EEA", level)
    world.submit(world.operator, "grid-conditions/", {"level": level, **WHY})
    world.grid_level = level
    world.ledger.is_eea = not world.ledger.is_eea
    world.ledger.hold_to_commitments()


def change_a_cop(world):
    # To take a service down within its hour is a way of not providing it.
    qses = [qse for qse in WITH_COPS if qse != OBEYING]
    name = world.random.choice([name for name in UNITS if world.ledger.qse_of[name] in qses])
    if world.cop_changed_at.get(name) == world.now:
        return  # the clock stands still within a step, and a COP replaced in the same instant was never in force
    world.cop_changed_at[name] = world.now
    first, mw = hour_of(world.now) + world.random.choice([0, 0, 1]) * HOUR, world.some_of(UNITS[name])
    amounts = {(name, first + count * HOUR): mw for count in range(world.random.randint(1, 4))}
    world.note("changed COP", f"{name} to {mw} MW for {len(amounts)} hours from {first:%H:%M}")
    world.submit_cops(world.ledger.qse_of[name], amounts)
    if name in ERRATIC and world.random.random() < 0.6:  # otherwise its telemetry and its COP now disagree
        world.plan |= amounts


def move_a_resource(world):
    name = world.random.choice(MOVABLE)
    qse = "QBRAVO" if world.ledger.qse_of[name] == "QALPHA" else "QALPHA"
    may_move = world.ledger.may_move(name)
    world.note("move" if may_move else "refused move", f"{name} to {qse}")
    reply = world.admin.send("PATCH", f"resources/{name}/", {"qse": qse})
    assert reply.status_code == (200 if may_move else 409), reply.content
    if may_move:
        world.ledger.qse_of[name] = qse


def deploy_balancing(world):
    need_mw = world.random.choice([-60, -25, 0, 30, 67, 97])
    reply = world.operator.post("zonal/deployments/", {"zone": "NORTH", "need_mw": need_mw, **WHY})
    assert reply.status_code == 201 or b"already deployed" in reply.content, reply.content
    world.note("Balancing Energy", need_mw)


def call_a_test(world):
    qse = min(world.next_test_at, key=world.next_test_at.get)
    if world.ledger.is_eea or world.now < world.next_test_at[qse]:
        return
    if world.grid_level != "normal":
        world.submit(world.operator, "grid-conditions/", {"level": "normal", **WHY})
        world.grid_level = "normal"
    world.next_test_at[qse] = world.now + 9 * HOUR  # past its window, so that no two overlap
    service, mw = world.random.choice([("rrs", 100), ("non_spin", 60)])
    test = {"resource": world.portfolios[qse].tested, "service": service, "mw": mw}
    world.note("test", test)
    times = dict.fromkeys(["window_starts_at", "planned_at"], world.now.isoformat())
    world.submit(world.operator, "qualification-tests/", {**test, **times, **WHY})


def mistype_a_schedule(world):
    """While Non-Spin is out, so that a score rests on it as well as an amount."""
    if world.ledger.out_on("PEAKER_O") and not world.market.has_wrong_schedule(world.now - 48 * HOUR, world.now):
        for count in range(4):
            quarter = quarter_of(world.now) + count * QUARTER
            row = schedule_row(OBEYING, quarter, world.portfolios[OBEYING].schedule[quarter])
            world.market.make_a_mistake("zone-schedules/", row)


WEIGHTS = {
    release: 3,
    release_by_the_book: 3,
    deploy_for_frequency: 2,
    recall_rrs: 3,
    deploy_non_spin: 6,
    recall_non_spin: 3,
    deploy_loads: 2,
    recall_loads: 1,
    declare_or_end_eea: 3,
    change_a_cop: 5,
    move_a_resource: 3,
}
# Each of these has its own chance in a step.
CHANCES = {deploy_balancing: 0.2, call_a_test: 0.15, mistype_a_schedule: 0.3, send_something_late: 0.2}


def _take_rare_chances(world):
    """These are possible so seldom that a week of chance alone might never have them."""
    if not world.met["load recall"] and any(
        each.resource and each.service == "rrs" for each in world.ledger.standing()
    ):
        recall_loads(world)
    is_wanted = world.rulebook == NODAL and not world.met["release by the book"]
    if is_wanted and world.get("rrs/checks/")["release"]["options"]:
        release_by_the_book(world)


def act(world):
    _take_rare_chances(world)
    for _ in range(world.random.choice([0, 1, 1, 2])):
        [action] = world.random.choices(list(WEIGHTS), list(WEIGHTS.values()))
        action(world)
    for action, chance in CHANCES.items():
        if world.random.random() < chance:
            action(world)

from django.apps import AppConfig


class DeploymentsConfig(AppConfig):
    name = "deployments"

    def ready(self) -> None:
        from capacity_monitor import listeners, marks, public
        from capacity_monitor.console import parts
        from deployments import console
        from deployments.operations import endings, guards, regulation
        from deployments.queries import balancing
        from deployments.queries.decisions import public_notices, trend_marks
        from ercot_ops.core.roles import PEOPLE, QSES, STAFF
        from ercot_ops.core.rules.rulebooks import REAL_TIME_AWARDS, RRS_RELEASE
        from ercot_ops.core.rules.seats import GRID
        from ercot_ops.core.switches import ZONAL
        from ercot_ops.core.web import slots
        from ercot_ops.market.operations import registry
        from ercot_ops.market.queries import closing

        marks.add_source(trend_marks)
        public.notice_sources.add(public_notices)
        listeners.add(regulation.note_signal)
        listeners.add(endings.end_lapsed_with)
        for part in console.PARTS:
            parts.add(part)
        registry.resource_guards.add(guards.refuse_move_while_deployed)
        closing.judged_readings.add(balancing.judged_readings)

        menus = {
            "main": [
                ("Non-Spin", "non-spin", STAFF),
                ("Instructions", "instructions", PEOPLE),
                ("Regulation", "regulation", PEOPLE),
                ("Log", "shift-log", STAFF),
            ],
            "rrs": [("Loads", "rrs-loads", STAFF), ("Relay trips", "relay-trips", STAFF)],
            "instructions": [
                ("Issued", "instructions", PEOPLE),
                ("Response", "responses", PEOPLE),
                ("Deployments", "deployed", PEOPLE),
                ("Relay trips", "relay-trips", QSES),
            ],
            "regulation": [
                ("Signal", "regulation", PEOPLE),
                ("By SCED interval", "regulation-intervals", PEOPLE),
                ("Energy", "regulation-energy", PEOPLE),
            ],
            "shift-log": [
                ("Shift log", "shift-log", STAFF),
                ("Decisions", "decisions", STAFF),
                ("Awaiting review", "decisions-to-review", STAFF),
                ("Handover", "handover", STAFF),
                ("Event report", "event-report", STAFF),
            ],
        }
        for menu, links in menus.items():
            for order, (label, url_name, roles) in enumerate(links, start=15):
                slots.add_link(slots.Link(label, url_name, roles, order, seat=GRID), menu=menu)
        slots.add_link(slots.Link("RRS", "rrs", STAFF, 14, RRS_RELEASE, GRID))
        slots.add_link(slots.Link("Loads", "rrs-loads", STAFF, 14, REAL_TIME_AWARDS, GRID))
        by_hand = {"Release": "rrs", "Recall": "rrs-recall", "Frequency event": "rrs-frequency"}
        for order, (label, url_name) in enumerate(by_hand.items()):
            slots.add_link(slots.Link(label, url_name, STAFF, order, RRS_RELEASE), menu="rrs")
        slots.add_link(slots.Link("Zonal", "balancing", PEOPLE, order=55, switch=ZONAL, seat=GRID))
        zonal = [
            ("Balancing", "balancing", 1),
            ("Energy", "balancing-energy", 2),
            ("Loads", "balancing-loads", 4),
            ("Setup", "zonal-setup", 9),
        ]
        for label, url_name, order in zonal:
            slots.add_link(slots.Link(label, url_name, PEOPLE, order), menu="balancing")
        for seat, template in console.CONDITION_PANELS.items():
            slots.add_panel("strip", slots.Panel(template, PEOPLE, seat=seat))
        slots.add_panel("header", slots.Panel("deployments/live/own_instructions.html", QSES, order=60, seat=GRID))
        slots.add_panel("overview", slots.Panel("deployments/live/procedure.html", STAFF))
        slots.add_panel("replay", slots.Panel("deployments/replayed_desk.html", STAFF))

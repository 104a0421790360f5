from django.apps import AppConfig


class SettlementsConfig(AppConfig):
    name = "settlements"

    def ready(self) -> None:
        from capacity_monitor import alarms
        from capacity_monitor.operations import late_rows
        from ercot_ops.core import file_kinds, layers
        from ercot_ops.core.roles import PEOPLE, STAFF
        from ercot_ops.core.rules.seats import FLEET, GRID
        from ercot_ops.core.web import slots
        from ercot_ops.market import attention
        from settlements import layouts
        from settlements.operations import qualifications, sce
        from settlements.queries import closed_telemetry, faults, performance, revenue, set_point_warnings, statements
        from settlements.queries.fetching import alarms as fetch_alarms

        slots.add_link(slots.Link("Home", "overview", PEOPLE, order=1, seat=FLEET))
        attention.add_source(statements.attention_items)
        slots.add_link(slots.Link("Statements", "statements", PEOPLE, order=50))
        tabs = [
            ("Day", "statements", PEOPLE),
            ("Month", "month-statement", PEOPLE),
            ("Against billed", "billed-differences", PEOPLE),
            ("Queries", "statement-queries", PEOPLE),
            ("Runs", "settlement-runs", STAFF),
            ("From files", "shadow-files", PEOPLE),
            ("What if", "what-if", PEOPLE),
        ]
        for order, (label, url_name, roles) in enumerate(tabs):
            slots.add_link(slots.Link(label, url_name, roles, order), menu="statements")
        slots.add_link(slots.Link("Revenue", "revenue", PEOPLE, order=-1, seat=FLEET), menu="statements")
        attention.add_source(revenue.attention_items)

        file_kinds.register(file_kinds.FileKind(layouts.QUALIFICATIONS, qualifications.store_table))
        file_kinds.unstored_layouts.append(layouts.METER)
        attention.add_source(performance.attention_items)
        slots.add_link(slots.Link("Performance", "events", PEOPLE, order=48, seat=GRID))
        pages = {
            "Events": "events",
            "Monthly report": "compliance",
            "Exclusions": "exclusions",
            "Qualifications": "qualifications",
            "Tests": "qualification-tests",
            "Meter file": "meter-file",
        }
        for order, (label, url_name) in enumerate(pages.items()):
            slots.add_link(slots.Link(label, url_name, PEOPLE, order), menu="events")
        slots.add_link(slots.Link("Faults", "scoring-faults", STAFF, len(pages)), menu="events")
        alarms.sources.append(faults.conditions)
        late_rows.closed_periods += [
            closed_telemetry.of_failures,
            closed_telemetry.of_sce,
            closed_telemetry.of_withheld_payments,
        ]

        slots.add_link(slots.Link("Set points", "set-point-scores", PEOPLE, order=48, seat=FLEET))
        slots.add_link(slots.Link("Set points", "set-point-scores", PEOPLE, len(pages) + 1, seat=GRID), menu="events")
        attention.add_source(set_point_warnings.attention_items)
        alarms.sources.append(set_point_warnings.conditions)

        slots.add_link(slots.Link("Daily fetch", "daily-fetch", STAFF, order=9), menu="parameters")
        alarms.sources.append(fetch_alarms.conditions)
        attention.add_source(fetch_alarms.attention_items)

        file_kinds.register(file_kinds.FileKind(layouts.SCE, sce.store_table))
        layers.register(sce.IMPORTED_SCE, qualifications.IMPORTED)
        slots.add_link(slots.Link("SCE", "sce-scores", PEOPLE, order=3), menu="balancing")
        slots.add_link(slots.Link("Replacement", "replacement", PEOPLE, order=5), menu="balancing")

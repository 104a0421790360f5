from django.apps import AppConfig


class CapacityMonitorConfig(AppConfig):
    name = "capacity_monitor"

    def ready(self) -> None:
        from capacity_monitor import public
        from capacity_monitor.console import parts
        from capacity_monitor.console.own_parts import OWN_PARTS
        from capacity_monitor.dashboards import reading
        from capacity_monitor.operations import prc_points, published, sced_imports, sced_withdrawals, trends
        from capacity_monitor.prc_series import PRC_SERIES
        from capacity_monitor.queries.compliance import storage_items, telemetry_items
        from capacity_monitor.sced import layouts
        from ercot_ops.core import file_kinds, layers, withdrawing
        from ercot_ops.core.roles import PEOPLE, STAFF
        from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES
        from ercot_ops.core.rules.seats import FLEET, GRID
        from ercot_ops.core.web import slots
        from ercot_ops.market import attention
        from ercot_ops.market.queries import sasms

        for layout in layouts.RULEBOOK_OF:
            kind = file_kinds.FileKind(
                layout,
                sced_imports.store_table,
                sced_imports.build_snapshots,
                is_staged=True,
                turn=file_kinds.Turn.FIRST,
                is_untouched=sced_imports.is_untouched,
            )
            file_kinds.register(kind)
        withdrawing.planners.append(sced_withdrawals.plan)
        layers.register(prc_points.RECORDED_PRC, published.POINTS, published.SNAPSHOTS, published.CONDITIONS)
        file_kinds.register(file_kinds.FileKind(PRC_SERIES, trends.store_recorded_prc))

        file_kinds.document_readers["JSON"] = reading.read_tables
        for layout in reading.LAYOUTS:
            file_kinds.register(file_kinds.FileKind(layout, published.store_table))
        for part in OWN_PARTS:
            parts.add(part)
        attention.add_source(storage_items)
        tabs = {"Telemetry": "resources", "Suspect": "suspect-resources", "Storage": "storage"}
        for order, (label, url_name) in enumerate(tabs.items()):
            slots.add_link(slots.Link(label, url_name, PEOPLE, order), menu="resources")
        slots.add_link(slots.Link("Beside ERCOT's limits", "compare-limits", PEOPLE, order=4), menu="resources")
        slots.add_link(slots.Link("ERCOT's figures", "ercot", PEOPLE, order=30), menu="history")
        slots.add_link(slots.Link("Overview", "overview", PEOPLE, order=10, seat=GRID))
        slots.add_link(slots.Link("Totals", "totals", PEOPLE, order=5, seat=FLEET), menu="resources")
        slots.add_link(slots.Link("Resources", "resources", PEOPLE, order=30))
        slots.add_link(slots.Link("History", "history", PEOPLE, order=35))
        slots.add_panel("header", slots.Panel("capacity_monitor/strip.html", PEOPLE, seat=GRID))
        slots.add_panel("header", slots.Panel("capacity_monitor/fleet_strip.html", PEOPLE, seat=FLEET))
        slots.add_link(slots.Link("Now", "sufficiency-now", PEOPLE, 30, RESPONSIBILITIES), menu="sufficiency")
        slots.add_link(slots.Link("Against the COP", "sufficiency-statuses", PEOPLE, order=3), menu="resources")
        attention.add_source(telemetry_items)
        public.notice_sources.add(sasms.public_notices)
        slots.add_link(slots.Link("Alarms", "alarms", STAFF, order=12))
        slots.add_link(slots.Link("Snapshots", "history", PEOPLE, order=10), menu="history")
        slots.add_link(slots.Link("Replay", "replay", PEOPLE, order=20), menu="history")
        slots.add_panel("strip", slots.Panel("capacity_monitor/alarm_strip.html", STAFF, order=60))

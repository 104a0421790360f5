from django.db import migrations, models


class Migration(migrations.Migration):
    """The JSON columns keep their names and contents, so no row is rewritten."""

    dependencies = [("capacity_monitor", "0003_belief")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameField("snapshot", "totals", "plain_totals"),
                migrations.AlterField("snapshot", "plain_totals", models.JSONField(db_column="totals", default=dict)),
                migrations.RenameField("fleetstate", "system", "plain_system"),
                migrations.AlterField("fleetstate", "plain_system", models.JSONField(db_column="system", default=dict)),
            ]
        ),
        migrations.AddField("snapshot", "compact_totals", models.BinaryField(null=True)),
        migrations.AddField("fleetstate", "compact_system", models.BinaryField(null=True)),
    ]

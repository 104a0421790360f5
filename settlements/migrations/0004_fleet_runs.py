import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("market", "0008_fleet_prices"), ("settlements", "0003_rescorings")]

    operations = [
        migrations.AddField(
            model_name="line",
            name="resource",
            field=models.CharField(
                blank=True, help_text="In a fleet's run. Blank on the QSE's own lines", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="line",
            name="stand_ins",
            field=models.CharField(blank=True, help_text="Their keys, apart by spaces", max_length=200),
        ),
        migrations.AddField(
            model_name="run",
            name="digest",
            field=models.CharField(
                blank=True, help_text="Of its lines and problems, to tell a change by", max_length=64
            ),
        ),
        migrations.AddField(
            model_name="run",
            name="seat",
            field=models.CharField(choices=[("grid", "grid"), ("fleet", "fleet")], default="grid", max_length=10),
        ),
        migrations.CreateModel(
            name="Earning",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "resource",
                    models.CharField(
                        blank=True, help_text="Blank for what the QSE holds apart from them", max_length=64
                    ),
                ),
                (
                    "high_limit_mw",
                    models.FloatField(help_text="The day's highest, for a Resource with no rating", null=True),
                ),
                ("cents", models.JSONField(help_text="Earned, by stream. Null where none of a stream is settled")),
                ("unsettled_count", models.PositiveIntegerField()),
                (
                    "qse",
                    models.ForeignKey(
                        db_column="qse",
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.qse",
                        to_field="code",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="earnings", to="settlements.run"
                    ),
                ),
            ],
            options={"abstract": False},
        ),
    ]

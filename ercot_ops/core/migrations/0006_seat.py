from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("core", "0005_upload_kind")]

    operations = [
        migrations.CreateModel(
            name="SeatChoice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "seat",
                    models.CharField(
                        choices=[
                            ("grid", "grid: the whole market, as its operator sees it"),
                            ("fleet", "fleet: one owner's Resources, in a market that ERCOT runs"),
                        ],
                        max_length=20,
                    ),
                ),
                ("chosen_by", models.CharField(max_length=150)),
                ("chosen_at", models.DateTimeField()),
            ],
            options={"abstract": False},
        ),
    ]

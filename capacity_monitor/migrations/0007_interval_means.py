from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("capacity_monitor", "0006_earlier_imports")]

    operations = [
        migrations.CreateModel(
            name="IntervalMeans",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("shard", models.PositiveIntegerField()),
                ("interval", models.BigIntegerField(help_text="Unix time over 300")),
                ("content", models.BinaryField()),
                ("stored_at", models.DateTimeField()),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("interval", "shard"), name="one_shard_per_interval")],
            },
        ),
    ]

import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("market", "0007_tested_mw")]

    operations = [
        migrations.CreateModel(
            name="DayAheadPointPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("interval_start", models.DateTimeField(db_index=True)),
                (
                    "in_operating_period",
                    models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended"),
                ),
                ("settlement_point", models.CharField(max_length=64)),
                ("price", models.DecimalField(decimal_places=2, max_digits=8)),
                (
                    "submission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("superseded_by", None)),
                        fields=("interval_start", "settlement_point"),
                        name="one_current_dam_point_price",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="EnergyAward",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("interval_start", models.DateTimeField(db_index=True)),
                (
                    "in_operating_period",
                    models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended"),
                ),
                (
                    "settlement_point",
                    models.CharField(blank=True, help_text="Blank means the Resource's own", max_length=64),
                ),
                ("mw", models.FloatField(help_text="Sold in the DAM, or bought if negative")),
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
                    "resource",
                    models.ForeignKey(
                        db_column="resource",
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.resource",
                        to_field="name",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("superseded_by", None)),
                        fields=("interval_start", "resource"),
                        name="one_current_energy_award",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="ScedAdder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("interval_start", models.DateTimeField(db_index=True)),
                (
                    "in_operating_period",
                    models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended"),
                ),
                (
                    "second",
                    models.PositiveSmallIntegerField(
                        help_text="The run's time stamp, in seconds from the start of the hour"
                    ),
                ),
                ("energy_adder", models.FloatField()),
                ("reg_up_adder", models.FloatField()),
                ("reg_down_adder", models.FloatField()),
                ("rrs_adder", models.FloatField()),
                ("non_spin_adder", models.FloatField()),
                ("ecrs_adder", models.FloatField()),
                (
                    "submission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("superseded_by", None)),
                        fields=("interval_start", "second"),
                        name="one_current_sced_adder",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="ScedLmp",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("interval_start", models.DateTimeField(db_index=True)),
                (
                    "in_operating_period",
                    models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended"),
                ),
                (
                    "second",
                    models.PositiveSmallIntegerField(
                        help_text="The run's time stamp, in seconds from the start of the hour"
                    ),
                ),
                ("settlement_point", models.CharField(max_length=64)),
                ("price", models.DecimalField(decimal_places=2, max_digits=8)),
                (
                    "submission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("superseded_by", None)),
                        fields=("interval_start", "second", "settlement_point"),
                        name="one_current_sced_lmp",
                    )
                ]
            },
        ),
        migrations.CreateModel(
            name="ScedPrice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("interval_start", models.DateTimeField(db_index=True)),
                (
                    "in_operating_period",
                    models.BooleanField(help_text="Submitted after the hour's Adjustment Period had ended"),
                ),
                (
                    "second",
                    models.PositiveSmallIntegerField(
                        help_text="The run's time stamp, in seconds from the start of the hour"
                    ),
                ),
                (
                    "service",
                    models.CharField(
                        choices=[
                            ("reg_up", "Reg-Up"),
                            ("reg_down", "Reg-Down"),
                            ("rrs", "RRS"),
                            ("non_spin", "Non-Spin"),
                            ("ecrs", "ECRS"),
                        ],
                        max_length=10,
                    ),
                ),
                ("mcpc", models.DecimalField(decimal_places=2, max_digits=8)),
                (
                    "submission",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
                (
                    "superseded_by",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="market.submission",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        condition=models.Q(("superseded_by", None)),
                        fields=("interval_start", "second", "service"),
                        name="one_current_sced_price",
                    )
                ]
            },
        ),
    ]

"""What ERCOT should pay and charge one QSE under `rtc-2025`, Resource by Resource. `day.settle` is the way in."""

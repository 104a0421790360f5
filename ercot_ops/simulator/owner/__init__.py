"""The fleet seat's demo: one simulated owner of batteries, in a simulated market."""

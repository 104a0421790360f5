"""Polls plant devices and posts their telemetry. A client of the API: it imports neither Django nor any app."""

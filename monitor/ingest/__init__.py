"""Intake: decode readings, journal them, forward them to the series store."""

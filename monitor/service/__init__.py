"""Wires the parts together and schedules the jobs."""

"""Where an edge agent gets its readings."""

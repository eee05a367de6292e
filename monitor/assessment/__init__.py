"""From raw readings to residual capacity."""

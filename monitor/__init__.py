"""The capwatch monitor: readings in, residual capacity and alerts out."""

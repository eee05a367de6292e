"""Published equations, in mm, N and MPa."""

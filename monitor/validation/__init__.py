"""Published tests, and the comparisons of the methods with them."""

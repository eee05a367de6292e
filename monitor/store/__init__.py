"""The series stores and the state database."""

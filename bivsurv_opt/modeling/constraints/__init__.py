"""The built-in constraints, one to a file."""

"""Constraints and penalties as text. Python's parser reads it, and nothing runs it."""

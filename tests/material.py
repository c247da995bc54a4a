"""The reference material beside the project, for the tests that can use it."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared(relative):
    """The path of a reference file; the test is skipped where the folder is missing."""
    if not (SHARED / relative).exists():
        pytest.skip(f"../shared/{relative} is not here")
    return SHARED / relative

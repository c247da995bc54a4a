"""The progress bar of a long wait."""

import io
import sys
import time

import pytest

from bivsurv_opt import waiting


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "quiet_seconds", "is_shown"),
    [(Terminal, 0, True), (Terminal, 60, False), (io.StringIO, 0, False)],
)
def test_only_a_long_wait_on_a_terminal_shows_a_bar(stream, quiet_seconds, is_shown, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setattr(waiting, "QUIET_SECONDS", quiet_seconds)
    monkeypatch.setenv("TERM", "xterm")
    with waiting.waiting("outer", 4) as advance, waiting.waiting("inner"):
        advance(2)
        deadline = time.monotonic() + (30 if is_shown else 0.05)
        while "outer" not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert ("50%" in screen.getvalue()) == is_shown
    assert "inner" not in screen.getvalue()

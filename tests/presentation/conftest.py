import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bivsurv_opt.presentation.command.app import app


@pytest.fixture
def bivsurv(tmp_path, monkeypatch):
    """Run the command in an empty folder, with `data` in data.csv, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(line, *words, data=None, status=0):
        if data is not None:
            Path("data.csv").write_text(data, encoding="utf-8")
        result = CliRunner().invoke(app, [*line.split(), *words], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def record(bivsurv):
    """Run the command with --json, and parse what it prints strictly."""

    def run(line, *words, **options):
        printed = bivsurv(line, *words, "--json", **options).stdout
        return json.loads(printed, parse_constant=pytest.fail)

    return run

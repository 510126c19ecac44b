import pytest
from typer.testing import CliRunner

from braidql.cli.app import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0, input=None):
        outcome = CliRunner().invoke(app, list(arguments), input=input, catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return invoke

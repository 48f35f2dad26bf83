"""Running a command in this process."""

from typer.testing import CliRunner

from wfst_lm.cli.main import app


def invoke(*arguments):
    """What it prints. It must succeed."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output

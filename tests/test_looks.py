from tests.support.cli import filmic
from tests.support.looks import REFERENCES, render_looks


def test_the_built_in_presets_look_as_they_did(here, kernel):
    """If a change is meant, look at the report and run `scripts/generate --pictures`."""
    render_looks(here / "new")
    result = filmic("compare", REFERENCES, "new", "--mean-delta-e", 0.1, "--html", "report.html")
    assert result.exit_code == 0, f"{result.stdout}\nSee {here / 'report.html'}"

"""The manual describes the product as it is."""

import re
from pathlib import Path

import pytest

import swarm_density_control
from swarm_density_control.scenario.files import load_scenario
from swarm_density_control.scenario.presets import shipped_scenarios
from swarm_density_control.scenario.reference import reference_tables

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]


def page(name):
    return (CHECKOUT / "docs" / name).read_text(encoding="utf-8")


def blocks(text, language):
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_parameter_page_matches_the_schema(tmp_path):
    text = page("parameters.md")
    assert text.endswith(reference_tables())
    assert all(f"`{name}`" in text for name in shipped_scenarios())
    (tmp_path / "example.yaml").write_text(blocks(text, "yaml")[0])
    assert load_scenario(tmp_path / "example.yaml").robot_count == 200


def test_the_readmes_commands_need_no_file_of_the_checkout():
    commands = re.findall("`swarm-density (.*?)`", PAGES[0].read_text(encoding="utf-8"))
    files = {word for command in commands for word in re.findall(r"[\w/]+\.[a-z]+(?= |$)", command)}
    assert len(commands) > 10
    assert files <= {"my_lab.yaml", "calibrated.yaml"}  # Commands on that page write these.


def test_the_python_page_runs_and_shows_every_public_name(capsys):
    text = page("python.md")
    for code in blocks(text, "python"):
        exec(code, {})
    assert "667 robots lead" in capsys.readouterr().out
    for name in swarm_density_control.__all__:
        assert name in text
        assert getattr(swarm_density_control, name).__name__ == name


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", path.read_text(encoding="utf-8")):
        linked = path.parent / file if file else path
        assert linked.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

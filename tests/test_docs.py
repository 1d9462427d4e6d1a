"""The commands and the code that the README and the manual show do run."""

import re
import shlex
import shutil

import pytest

from simkit import datasets, load_model

PAGES = [datasets.ROOT / "README.md", *sorted((datasets.ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    return re.findall(r"^\$ (.*)", "".join(blocks(page, "console")).replace("\\\n", " "), re.M)


@pytest.fixture
def scratch(root, tmp_path, monkeypatch):
    shutil.copytree(root / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda page: page.name)
def test_commands(page, cli, scratch, root):
    targets = re.findall(r"^(\w+):", (root / "Makefile").read_text(), re.M)
    for command in commands(page):
        program, *arguments = shlex.split(command, comments=True)
        if program == "simkit":
            result = cli(*arguments)
            assert result.code == 0, f"{command}\n{result.err}"
        elif program == "make":  # .ci/run runs the main ones.
            assert arguments[0] in targets


@pytest.mark.filterwarnings("ignore::simkit.SimkitWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python")], ids=lambda page: page.name
)
def test_python(page, scratch):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert len(names) > 1


def test_scenario_files(root, tmp_path):
    examples = blocks(root / "docs/scenarios.md", "toml")
    assert examples
    for text in examples:
        (tmp_path / "s.toml").write_text(text, "utf-8")
        changed = load_model("dialysis", tmp_path / "s.toml").arrays()["dialysis_total"][-1]
        assert abs(changed - 228_160) > 8


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []

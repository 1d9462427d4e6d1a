"""nbval must fail when the book stops agreeing with a paper, however the notebook is saved."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient


@pytest.fixture
def copy(root, tmp_path, monkeypatch):
    """The package and its data, with the dialysis chapter as far as its verdict."""
    for folder in ("simkit", "data"):
        shutil.copytree(root / folder, tmp_path / folder)
    notebook = nbformat.read(root / "chapters/dialysis.ipynb", as_version=4)
    notebook.cells = notebook.cells[:2]
    nbformat.write(notebook, tmp_path / "dialysis.ipynb")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def nbval():
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "dialysis.ipynb"]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_unchanged_copy_passes(copy):
    assert "1 passed" in nbval().stdout


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        # One patient, which is inside the tolerance
        ("data/dialysis/table-9.csv", "2007,32,24835", "2007,32,24836", "table 9, row 2007"),
        ("simkit/papers/dialysis/sectors.py", "0.93", "0.931", "was reproduced, now differs"),
    ],
)
def test_a_change_fails_even_after_saving_again(copy, file, old, new, message):
    text = (copy / file).read_text("utf-8")
    assert text.count(old) == 1
    (copy / file).write_text(text.replace(old, new), "utf-8")
    result = nbval()
    assert result.returncode == 1 and message in result.stdout

    saving = subprocess.run(
        [sys.executable, "-m", "simkit.book", "dialysis.ipynb"], capture_output=True
    )
    assert b"was not saved" in saving.stderr

    # JupyterLab would save the error as the cell's output.
    notebook = nbformat.read("dialysis.ipynb", as_version=4)
    NotebookClient(notebook, allow_errors=True).execute()
    assert notebook.cells[1].outputs[0].output_type == "error"
    nbformat.write(notebook, "dialysis.ipynb")
    result = nbval()
    assert result.returncode == 1 and message in result.stdout

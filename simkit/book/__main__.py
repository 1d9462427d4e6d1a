"""For authors: `python -m simkit.book NOTEBOOK...` runs each notebook and saves its outputs."""

import argparse
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("notebooks", nargs="+", type=Path)

for file in parser.parse_args().notebooks:
    notebook = nbformat.read(file, as_version=4)
    folder = {"metadata": {"path": str(file.parent)}}
    client = NotebookClient(notebook, record_timing=False, coalesce_streams=True, resources=folder)
    try:
        client.execute()
    except CellExecutionError as error:
        sys.exit(f"{file} was not saved, because a cell failed:\n{error}")
    # Without Python's version, saving on another machine changes nothing.
    language = {"name": "python", "file_extension": ".py", "pygments_lexer": "ipython3"}
    notebook.metadata.language_info = language
    file.write_text(nbformat.writes(notebook) + "\n", "utf-8", newline="\n")
    print(f"Saved {file}")

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import simkit

# What each part of the package may import, besides itself and `errors`.
CORE = {"stockflow", "estimate", "ledger"}
MAY_IMPORT = {
    "errors": set(),
    "datasets": set(),
    "stockflow": set(),
    "estimate": set(),
    "ledger": set(),
    "readers": CORE,
    "papers": CORE | {"datasets"},
    "models": CORE | {"papers", "readers"},
    "book": CORE | {"datasets", "papers"},
}
FILES_AND_DISPLAY = {"altair", "IPython", "pathlib", "openpyxl", "pygraphviz"}


def imports(root):
    """Each file, its part of the package, and each name that it imports."""
    for file in sorted((root / "simkit").rglob("*.py")):
        part = file.relative_to(root / "simkit").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{file}: use absolute imports"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((file, part, (prefix + name.name).split(".")) for name in node.names)


def test_imports_run_one_way(root):
    for file, part, name in imports(root):
        if name[0] == "simkit" and part not in ("cli", "__main__"):
            assert name[1] in MAY_IMPORT[part] | {part, "errors"}, f"{file} imports {name[1]}"
        if part in CORE:
            assert name[0] not in FILES_AND_DISPLAY, f"{file} imports {name[0]}"


def test_a_plain_install_declares_all_that_it_imports(root):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    homes = packages_distributions()
    for file, _, (name, *_) in imports(root):
        for_authors = file.name in ("extension.py", "__main__.py")
        if name not in (*sys.stdlib_module_names, "simkit") and not for_authors:
            assert declared & {home.lower().replace("_", "-") for home in homes[name]}, name


def test_every_public_name_exists_and_is_documented(root):
    manual = (root / "docs/api.md").read_text("utf-8")
    for name in simkit.__all__:
        assert getattr(simkit, name).__doc__
        assert re.search(rf"`{name}\b", manual), name

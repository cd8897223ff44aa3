"""A class name has one meaning, so that a reader need not look up where it was imported from."""

import ast
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_class_name_is_defined_twice():
    homes = defaultdict(list)
    for package in ("abm_core", "calibration", "pages"):
        for file in sorted((ROOT / package).rglob("*.py")):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ClassDef):
                    homes[node.name].append(file.relative_to(ROOT).as_posix())
    assert "Problem" in homes
    assert {name: files for name, files in homes.items() if len(files) > 1} == {}

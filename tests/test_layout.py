"""Rules for the source that no linter has."""

import ast
from collections import Counter
from pathlib import Path

import streamsketch

PACKAGE = Path(streamsketch.__file__).parent
TREES = {path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def nodes_of(tree, kinds):
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


def test_no_init_file_holds_logic():
    inits = {name: tree for name, tree in TREES.items() if name.endswith("__init__.py")}
    assert "learning/sketch/__init__.py" in inits
    assert [name for name, tree in inits.items() if nodes_of(tree, ast.FunctionDef | ast.ClassDef | ast.Call)] == []


def test_each_class_name_has_one_meaning():
    counts = Counter(node.name for tree in TREES.values() for node in nodes_of(tree, ast.ClassDef))
    assert counts["Solver"] == 1
    assert [name for name, count in counts.items() if count > 1] == []

"""A name means one thing, so that searching for it finds that thing."""

import ast
from collections import Counter
from pathlib import Path


def test_no_two_classes_share_a_name():
    modules = (Path(__file__).parents[1] / "regional_hazard").rglob("*.py")
    statements = [statement for path in modules for statement in ast.parse(path.read_text("utf-8")).body]
    counts = Counter(statement.name for statement in statements if isinstance(statement, ast.ClassDef))
    assert len(counts) > 100
    assert [name for name, count in counts.items() if count > 1] == []

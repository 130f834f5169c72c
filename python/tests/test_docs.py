"""The manual's examples, and the stub of the compiled part."""

import ast
import re

from kyplet import _native


def test_the_examples_of_the_manual_run(root):
    page = (root / "docs/python.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert len(blocks) >= 6
    scope = {}
    for k, block in enumerate(blocks):
        exec(compile(block, f"docs/python.md, example {k}", "exec"), scope)


def test_the_stub_lists_what_is_compiled(root):
    stub = ast.parse((root / "python/kyplet/_native.pyi").read_text())
    listed = {node.name for node in stub.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    assert listed | {"VERSION"} == set(_native.__all__)

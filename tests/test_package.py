import ast
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

import fdesolve

ROOT = Path(__file__).parent.parent
LAYERS = re.findall(
    r"\w+",
    "errors encoding maths data equations driven adaptive schemes stability study fitting report "
    "config cli",
)


def test_the_wheel_works_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert (tmp_path / "site/fdesolve/py.typed").exists()
    code = "import fdesolve.cli as c; print(c.__file__); c.main(['run', 'table3', 'riccati'])"
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert str(tmp_path / "site").encode() in output
    assert b"9.068e-07" in output


def test_a_folder_imports_only_from_those_below_it():
    for level, layer in enumerate(LAYERS):
        for path in (ROOT / "fdesolve" / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("fdesolve."):
                    assert node.module.split(".")[1] in LAYERS[: level + 1], path


def test_the_tables_need_no_slow_imports():
    code = (
        "import sys, fdesolve.cli as c; c.main(['run', 'table3', 'table6'], standalone_mode=False);"
        "print({'matplotlib', 'mpmath', 'scipy.signal', 'scipy.integrate'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).splitlines()[-1] == b"set()"


def test_every_public_name_is_documented():
    page = (ROOT / "docs/python-api.md").read_text("utf-8")
    assert [name for name in fdesolve.__all__ if f"`{name}" not in page] == []

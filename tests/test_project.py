"""The project's shape, its examples and its manual."""

import ast
import dataclasses
import re
import runpy
import sys
from pathlib import Path

import pytest
import typer

from scorefollow import Settings
from scorefollow.cli import app, main

ROOT = Path(__file__).parents[1]
BASICS = "errors text storage midi compiled events tables"
FOLDERS = "audio synth model papers prepare follow perform io align backing learn study demo app"
LAYERS = [BASICS, "score", "settings", *FOLDERS.split(), "view api", "room", "cli public"]
MANUAL = "\n".join(path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")])


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_folders_import_in_one_direction():
    rank = {name: n for n, layer in enumerate([*LAYERS, "__init__ __main__"]) for name in layer.split()}
    for path in (ROOT / "scorefollow").rglob("*.py"):
        own = path.relative_to(ROOT / "scorefollow").parts[0].removesuffix(".py")
        for package, name, *_ in (f"{found}.".split(".") for found in imports(path)):
            assert package != "scorefollow" or rank[name] <= rank[own], f"{path} imports {name}"
            assert own not in ("papers", "follow", "perform") or package not in ("threading", "time", "socket"), path


def test_folders_are_small():
    for folder in {path.parent for path in (ROOT / "scorefollow").rglob("*.py")}:
        assert len([*folder.glob("[!_]*.py")]) <= 15, folder


@pytest.mark.parametrize(
    ("name", "printed"), [("follow", "bar 3, beat 1\n"), ("accompany", ": 90 3b "), ("drive_daw", ": clock\n")]
)
def test_the_examples(files, monkeypatch, capsys, name, printed):
    monkeypatch.setattr(sys, "argv", [name, str(files / "score.mid"), str(files / "short.wav")])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert printed in capsys.readouterr().out


def test_the_manual_has_every_command_option_and_setting(capsys):
    for name, command in typer.main.get_command(app).commands.items():
        assert f"scorefollow {name}" in MANUAL
        assert not [
            o for p in command.params for o in p.opts if o[0] == "-" and not re.search(rf"{o}(?![\w-])", MANUAL)
        ]
        assert main([name, "--help"]) == 0
        assert "Examples:" in capsys.readouterr().out
    assert not [field.name for field in dataclasses.fields(Settings) if f"| `{field.name}` |" not in MANUAL]


def test_the_architecture_lists_the_folders_in_their_order():
    rows = re.findall(r"^\| (`\w+/`[^|]*)\|[^|]*\|(.*)\|$", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    listed = [re.findall(r"`(\w+)/`", cell) for cell, _ in rows]
    package = ROOT / "scorefollow"
    folders = [name for layer in LAYERS for name in layer.split() if (package / name).is_dir()]
    assert [name for names in listed for name in names] == folders
    for names, (_, inside) in zip(listed, rows, strict=True):
        found = {path.parent.name for name in names for path in (package / name).glob("*/**/__init__.py")}
        assert found == set(re.findall(r"`(\w+)/`", inside))

"""The layers of the package, checked from the syntax trees of its files."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

import treempc

LAYERS = (
    "", "cli", "api", "tasks", "formats", "xml", "tree", "problems", "engine", "mpc", "io",
    "options", "errors",
)  # fmt: skip
"""Each may import those after it. The first is `__init__` and `__main__`."""

MODULE_NAME = re.compile(rf"treempc\.({'|'.join(LAYERS[1:])})\b[\w.:]*")
ROOT = Path(treempc.__file__).parent
FILES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_bytes()) for path in ROOT.rglob("*.py")
}
ABOVE_MPC = {path: tree for path, tree in FILES.items() if not path.startswith("mpc/")}
ON_ANY_TREE = {
    path: tree
    for path, tree in FILES.items()
    if re.match("tasks/(?!maxsat|marginals|task.py)", path)
}


def rank(name):
    """The layer of `treempc.name`. Any name but a package's belongs to the top."""
    return LAYERS.index(name) if name in LAYERS else 0


def is_loader(node):
    return isinstance(node, ast.Call) and re.search(
        r"\b(import_module|__import__)$", ast.unparse(node.func)
    )


def imported(path, nodes):
    """The line and dotted name of each import, and of each module that a string names."""
    package = ".".join(["treempc", *path.split("/")[:-1]])
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "treempc":
            yield node.lineno, f"treempc.{node.attr}"
        elif is_loader(node) and isinstance(node.args[0], ast.Constant):
            yield node.lineno, resolve_name(node.args[0].value, package)
        elif isinstance(node, ast.Constant) and MODULE_NAME.fullmatch(str(node.value)):
            yield node.lineno, node.value


def at_run_time(node):
    """All nodes but those under `if TYPE_CHECKING`."""
    yield node
    only_types = isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING")
    for child in node.orelse if only_types else ast.iter_child_nodes(node):
        yield from at_run_time(child)


def upward_imports(path, tree):
    own = rank(re.split(r"[/.]", path)[0])
    for line, name in imported(path, ast.walk(tree)):
        top, *rest = name.split(".")
        if top == "treempc" and rest not in ([], ["__version__"]) and rank(rest[0]) < own:
            yield f"{path}:{line}: {name}"


def dask_imports(path, tree):
    for line, name in imported(path, at_run_time(tree)):
        if re.match(r"(dask|distributed|treempc\.mpc\.dask)\b", name):
            yield f"{path}:{line}: {name}"


def format_imports(path, tree):
    for line, name in imported(path, ast.walk(tree)):
        if name.startswith("treempc.formats"):
            yield f"{path}:{line}: {name}"


def says_column(annotation):
    return annotation is not None and re.fullmatch(
        r"'?(mpc\.)?(Column|Table)( \| None)?'?", ast.unparse(annotation)
    )


COLUMN_FIELDS = {
    node.target.id
    for tree in FILES.values()
    for owner in ast.walk(tree)
    if isinstance(owner, ast.ClassDef)
    for node in owner.body
    if isinstance(node, ast.AnnAssign) and says_column(node.annotation)
}
MAKES_COLUMN = re.compile(r"mpc\.[a-z_]+|(.*\.)?backend\.(arange|full|distribute|read)")


def is_column(node, names):
    """Text and XML chunks have `data` too, so a column is known by annotation or by origin."""
    match node:
        case ast.Name():
            return node.id in names
        case ast.Attribute():
            return node.attr in COLUMN_FIELDS
        case ast.Call(func=ast.Attribute(attr="astype", value=inner)) | ast.Subscript(value=inner):
            return is_column(inner, names)
        case ast.Call():
            return MAKES_COLUMN.fullmatch(ast.unparse(node.func))
        case ast.BinOp() | ast.UnaryOp() | ast.Compare():
            return any(is_column(child, names) for child in ast.iter_child_nodes(node))
    return False


def opened_columns(path, tree):
    for function in ast.walk(tree):
        if not isinstance(function, ast.FunctionDef):
            continue
        nodes = list(ast.walk(function))
        if not (uses := [n for n in nodes if isinstance(n, ast.Attribute) and n.attr == "data"]):
            continue
        names = {"column"}
        for node in nodes:
            if isinstance(node, ast.arg) and says_column(node.annotation):
                names.add(node.arg)
            elif isinstance(node, ast.Assign) and is_column(node.value, names):
                names |= {n.id for n in ast.walk(node.targets[0]) if isinstance(n, ast.Name)}
        for use in uses:
            if is_column(use.value, names):
                yield f"{path}:{use.lineno}: {ast.unparse(use)}"


def test_every_package_has_its_layer():
    found = {re.split(r"[/.]", path)[0] for path in FILES}
    assert found == {"__init__", "__main__", *LAYERS[1:]}


@pytest.mark.parametrize(
    ("faults", "files"),
    [
        (upward_imports, FILES),
        (dask_imports, ABOVE_MPC),
        (opened_columns, ABOVE_MPC),
        (format_imports, ON_ANY_TREE),
    ],
    ids=[
        "imports point down",
        "only mpc imports the cluster library",
        "only mpc opens columns",
        "tasks on any tree know no format",
    ],
)
def test_the_package_keeps_the_rule(faults, files):
    assert [fault for path, tree in files.items() for fault in faults(path, tree)] == []


@pytest.mark.parametrize(
    ("faults", "code"),
    [
        (upward_imports, "import treempc.cli.run"),
        (upward_imports, "from treempc import mpc, formats"),
        (upward_imports, "from treempc import Tree"),
        (upward_imports, "import treempc\ntreempc.read"),
        (upward_imports, "from ..problems import sweeps"),
        (upward_imports, "def f():\n from treempc.xml.scanner import scan"),
        (upward_imports, "if TYPE_CHECKING:\n from treempc.formats.tree import Tree"),
        (upward_imports, "import_module(f'treempc.tasks.{name}')"),
        (format_imports, "from treempc.formats.uai import reader"),
        (dask_imports, "def f():\n import dask.array"),
        (dask_imports, "if TYPE_CHECKING:\n pass\nelse:\n from distributed import Client"),
        (dask_imports, "importlib.import_module('distributed')"),
        (opened_columns, "def f(weights: Column | None):\n return weights.data"),
        (opened_columns, "def f(tree):\n return tree.parent.data"),
        (opened_columns, "def f(x):\n a, b = mpc.lookup(x, x)\n c = b + 1\n return c.data"),
    ],
)
def test_a_planted_violation_is_found(faults, code):
    assert len(list(faults("engine/planted.py", ast.parse(code)))) == 1

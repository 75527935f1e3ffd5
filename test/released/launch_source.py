"""Reads a launch file's arguments from its source, for machines without `launch`.

Nothing stands in for `launch`. The statements that do without it are run, and those that call
`DeclareLaunchArgument` or `declare` are read.
"""

import __future__

import ast
from importlib.util import find_spec
from pathlib import Path

_LAUNCH = ("launch", "launch_ros")


def _run(statement, path, names):
    module, lazy = ast.Module([statement], []), __future__.annotations.compiler_flag
    exec(compile(module, path, "exec", flags=lazy), names)


def _from_launch(statement):
    return isinstance(statement, ast.ImportFrom) and statement.module.split(".")[0] in _LAUNCH


def _plain_names(path):
    """Return a module's global names, but those that come from `launch`."""
    names = {}
    for statement in ast.parse(path.read_text(encoding="utf-8")).body:
        if _from_launch(statement):
            continue
        try:
            _run(statement, path, names)
        except ImportError as error:
            if (error.name or "").split(".")[0] not in _LAUNCH:
                raise
            theirs = _plain_names(Path(find_spec(statement.module).origin))
            names |= {alias.asname or alias.name: theirs[alias.name] for alias in statement.names}
    return names


def declared_arguments(path):
    """Return each argument's default, or None for one that is required."""
    names, arguments = _plain_names(path), {}

    def value(node):
        return eval(compile(ast.Expression(node), path, "eval"), names)

    (function,) = (
        node
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef) and node.name == "generate_launch_description"
    )
    for statement in function.body:
        calls = [
            node
            for node in ast.walk(statement)
            if isinstance(node, ast.Call)
            and ast.unparse(node.func) in ("declare", "DeclareLaunchArgument")
        ]
        if not calls and not isinstance(statement, ast.Return):
            _run(statement, path, names)
        for call in calls:
            if call.func.id == "declare":
                for name, (default, _) in value(call.args[0]).items():
                    arguments[name] = None if default is None else str(default).lower()
            else:
                given = [each.value for each in call.keywords if each.arg == "default_value"]
                arguments[value(call.args[0])] = value(given[0]) if given else None
    return arguments

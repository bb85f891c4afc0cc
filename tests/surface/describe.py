"""Describes the public surface of the installed version as plain data."""

import ast
import enum
import importlib
import inspect
import typing
import warnings
from pathlib import Path

import pandas as pd
import typer

import rulelang
from engine.cli import app
from tests.surface.results import results_by_call

MODULES = ("rulelang", "rulelang.vocabulary", "engine", "engine.modelling")

# These must be there, but may hold anything: the engine's own records, and warnings that may go.
OPAQUE = {"program", "programs", "tallies", "entries", "files", "diagnostics"}


def is_ours(kind):
    return kind.__module__.partition(".")[0] in ("rulelang", "engine")


def is_function(value):
    return callable(value) and inspect.isroutine(value)  # A cached property is a routine too.


def exports(module):
    if hasattr(module, "__all__"):
        return {name: getattr(module, name) for name in module.__all__}
    return {
        name: value
        for name, value in vars(module).items()
        if not name.startswith("_")
        and not inspect.ismodule(value)
        and (not hasattr(value, "__module__") or is_ours(value))
    }


def signature_of(function):
    """As Python writes it, without annotations. `...` is a default that is no literal."""

    def plain(parameter):
        default = parameter.default
        if default is not parameter.empty:
            try:
                default = ast.literal_eval(repr(default))
            except (ValueError, SyntaxError):
                default = ...
        return parameter.replace(annotation=parameter.empty, default=default)

    parameters = map(plain, inspect.signature(function).parameters.values())
    return str(inspect.Signature(list(parameters))).replace("=Ellipsis", "=...")


def public_names(kind):
    ours = [base for base in kind.__mro__ if is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


class PythonSurface:
    """`names` has what each module, class and result offers, and `signatures` how to call it."""

    def __init__(self):
        self.names, self.signatures, self.abstract = {}, {}, {}
        self.classes = ()

    def add_module(self, name):
        found = exports(importlib.import_module(name))
        self.names[name] = sorted(found)
        for key, value in found.items():
            if inspect.isclass(value):
                self.add_class(f"{name}.{key}", value)
            elif is_function(value):
                self.signatures[f"{name}.{key}"] = signature_of(value)

    def add_class(self, path, kind):
        self.classes += (kind,)
        bases = [f"is {base.__name__}" for base in kind.__mro__ if issubclass(base, Exception)]
        self.names[path] = public_names(kind) + bases[1:]
        if inspect.isfunction(kind.__init__):
            self.signatures[path] = signature_of(kind)
        if inspect.isabstract(kind):
            self.abstract[path] = sorted(kind.__abstractmethods__)
        for name in public_names(kind):
            if is_function(method := getattr(kind, name, None)):
                self.signatures[f"{path}.{name}"] = signature_of(method)

    def add_result(self, path, value, depth=0):
        """A result, the frames and results that it holds, and the frames that those hold."""
        if isinstance(value, pd.DataFrame):
            index = [f"index {name}" for name in value.index.names if name]
            self.names[f"{path}[]"] = index + [str(column) for column in value.columns]
        elif isinstance(value, dict) and depth < 2:
            self.names[f"{path}[]"] = [key for key in value if isinstance(key, str)]
        elif type(value) in (list, tuple) and value:
            self.add_result(f"{path}[0]", value[0], depth)
        elif depth and isinstance(value, self.classes):
            self.names[path] = [f"is {k.__name__}" for k in self.classes if isinstance(value, k)]
        elif is_ours(type(value)) and depth < 2:
            names = {*public_names(type(value)), *getattr(value, "__dict__", ())}
            self.names[path] = sorted(n for n in names if n[0] != "_" and hasattr(value, n))
            for name in self.names[path]:
                if is_function(member := getattr(value, name)):
                    self.signatures[f"{path}.{name}"] = signature_of(member)
                elif name not in OPAQUE:
                    self.add_result(f"{path}.{name}", member, depth + 1)


def python_surface(folder: Path):
    """`folder` is for the functions that write files."""
    surface = PythonSurface()
    for name in MODULES:
        surface.add_module(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rulelang.InputWarning)
        for call, result in results_by_call(folder).items():
            surface.add_result(f"{call}()", result)
    names = {path: names for path, names in surface.names.items() if names}
    return {"names": names, "signatures": surface.signatures, "abstract": surface.abstract}


def commands(group=None, prefix=()):
    """Each command by its words, from the program itself, which has none."""
    group = group or typer.main.get_command(app)
    found = {" ".join(prefix): group}
    for name, command in getattr(group, "commands", {}).items():
        found |= commands(command, (*prefix, name))
    return found


COMMANDS = commands()


def command_in(words):
    """The command that a command line runs."""
    return max((name for name in COMMANDS if words[: len(name.split())] == name.split()), key=len)


def flags_of(parameter):
    is_flag = parameter.param_type_name == "option"
    return [*parameter.opts, *parameter.secondary_opts] if is_flag else []


def command_surface():
    """For each command, its arguments by position and its flags by each of their spellings."""
    surface = {}
    for name, command in COMMANDS.items():
        arguments = [each for each in command.params if not flags_of(each)]
        surface[name] = {
            **{f"argument {n}": _parameter(command, each) for n, each in enumerate(arguments, 1)},
            **{
                flag: _parameter(command, each)
                for each in command.params
                for flag in flags_of(each)
            },
        }
    for flag in COMMANDS[""].context_settings["help_option_names"]:
        surface[""][flag] = {"takes": "nothing"}
    return surface


def _parameter(command, parameter):
    """The type is read from the annotation, as versions of Typer keep it in different places."""
    kind = typing.get_type_hints(inspect.unwrap(command.callback)).get(parameter.name, bool)
    while typing.get_origin(kind) not in (None, typing.Literal):
        kind = typing.get_args(kind)[0]
    choices = [each.value for each in kind] if isinstance(kind, enum.EnumType) else None
    bounds = getattr(parameter, "type", parameter)
    described = {
        "takes": {bool: "nothing", int: "an integer", float: "a number"}.get(kind, "text"),
        "default": getattr(parameter.default, "value", parameter.default),
        "required": parameter.required,
        "many": parameter.multiple or parameter.nargs == -1,
        "choices": choices or list(typing.get_args(kind)) or None,
        "min": getattr(bounds, "min", None),
        "max": getattr(bounds, "max", None),
    }
    return {key: it for key, it in described.items() if it is not None and it is not False}


def json_keys(value, path=""):
    """The path of each key, as in `rows[].bel`. One that holds only null ends in `?`.

    The names of decisions and params are `*`. Warnings, and the witnesses that z3 finds in the time
    allowed, come and go, so what they hold is left out.
    """
    keys = set()
    if isinstance(value, list):
        for item in value:
            keys |= json_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'*' if path.endswith(('decisions', 'params')) else key}".removeprefix(
                "."
            )
            keys.add(f"{inner}?")
            if item is not None and key != "witness":
                keys.add(inner)
            if key not in ("diagnostics", "witness"):
                keys |= json_keys(item, inner)
    return keys

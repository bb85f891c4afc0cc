"""The recorded surface of each release, and what a later surface has broken of it."""

import ast
import json
from pathlib import Path

FOLDER = Path(__file__).parent / "released"
VERSIONS = sorted(path.name for path in FOLDER.glob("*.*.*"))


def recorded(version, part):
    return json.loads((FOLDER / version / f"{part}.json").read_text(encoding="utf-8"))


def recorded_keys(version, case):
    """The JSON keys of a case, in the form of `json_keys`, for each example on which it worked."""
    by_example = {}
    for examples, parents in recorded(version, "keys").get(case, {}).items():
        keys = {
            f"{parent}.{key}".removeprefix(".") for parent in parents for key in parents[parent]
        }
        for example in examples.split():
            by_example.setdefault(example, set()).update(keys, (f"{k.rstrip('?')}?" for k in keys))
    return by_example


def python_breaks(old, new):
    for path, names in old["names"].items():
        if lost := [name for name in names if name not in new["names"].get(path, ())]:
            yield f"{path} has lost {', '.join(lost)}"
    for path, signature in old["signatures"].items():
        if path not in new["signatures"]:
            yield f"{path} cannot be called"
        else:
            yield from (
                f"{path}: {x}" for x in signature_breaks(signature, new["signatures"][path])
            )
    for path, members in new["abstract"].items():
        if path in old["names"] and (added := {*members} - {*old["abstract"].get(path, ())}):
            yield f"a subclass of {path} must now define {', '.join(sorted(added))}"


def signature_breaks(old, new):
    """Why a call that fits the old signature may fail, or mean something else, with the new."""
    before, after = (ast.parse(f"def f{each}: pass").body[0].args for each in (old, new))
    was, now = _defaults(before), _defaults(after)
    positions = [each.arg for each in (*after.posonlyargs, *after.args)]
    keywords = [each.arg for each in (*after.args, *after.kwonlyargs)]
    for position, each in enumerate((*before.posonlyargs, *before.args)):
        if positions[position : position + 1] != [each.arg]:
            yield f"`{each.arg}` is no longer argument {position + 1}"
    for each in (*before.args, *before.kwonlyargs):
        if each.arg not in keywords:
            yield f"`{each.arg}` is no longer a keyword"
    for name, default in now.items():
        if name not in was and default is None:
            yield f"`{name}` is new and has no default"
        elif was.get(name) not in (None, default):
            yield f"the default of `{name}` was {was[name]}, and is {default or 'gone'}"
    for star, had, has in (("*", before.vararg, after.vararg), ("**", before.kwarg, after.kwarg)):
        if had and not has:
            yield f"`{star}{had.arg}` is gone"


def _defaults(arguments):
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    pairs = zip(positional + arguments.kwonlyargs, defaults + arguments.kw_defaults, strict=True)
    return {each.arg: default and ast.unparse(default) for each, default in pairs}


def command_breaks(old, new):
    for command, parameters in old.items():
        if command not in new:
            yield f"`{command}` is gone"
            continue
        for name in parameters.keys() - new[command].keys():
            yield f"`{command}` has lost {name}"
        for name, now in new[command].items():
            was = parameters.get(name)
            if now.get("required") and not (was or {}).get("required"):
                yield f"`{command}` now requires {name}"
            if was and not _accepts_as_before(was, now):
                yield f"{name} of `{command}` was {was}, and is {now}"


def _accepts_as_before(was, now):
    infinity = float("inf")
    return (
        was["takes"] == now["takes"]
        and (was.get("required") or was.get("default") == now.get("default"))
        and (now.get("many") or not was.get("many"))
        and ("choices" not in now or {*was.get("choices", [None])} <= {*now["choices"]})
        and now.get("min", -infinity) <= was.get("min", -infinity)
        and now.get("max", infinity) >= was.get("max", infinity)
    )

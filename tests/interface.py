"""The public names, signatures and flags as plain data. Run it to record a release's."""

import argparse
import importlib
import inspect
import json
from unittest import mock

from eegenergy.cli import main

MODULES = [
    "io",
    "live",
    "plot",
    "mne",
    "dask",
    "reference",
    "synthetic",
    "compat.edo",
    "compat.general_nleo",
]


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public(module):
    own = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    return [name for name in getattr(module, "__all__", own) if not name.startswith("_")]


def names():
    """Each public name, with its parameters if it can be called."""
    found = {}
    for path in ["eegenergy", *(f"eegenergy.{name}" for name in MODULES)]:
        module = importlib.import_module(path)
        for name in public(module):
            thing = getattr(module, name)
            is_class = inspect.isclass(thing) and not issubclass(thing, Warning)
            found[f"{path}.{name}"] = (
                parameters(thing) if is_class or inspect.isfunction(thing) else None
            )
            for member in dir(thing) if is_class else ():
                if not member.startswith("_") and not hasattr(tuple, member):
                    value = getattr(thing, member)
                    found[f"{path}.{name}.{member}"] = (
                        parameters(value) if callable(value) else None
                    )
    return found


def flags():
    """Each command's options, with their defaults and choices."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = LookupError
        try:
            main([])
        except LookupError:
            commands = parse.call_args.args[0]._subparsers._group_actions[0].choices
    return {
        f"{name} {flag}": [repr(action.default), sorted(action.choices or ())]
        for name, command in commands.items()
        for action in command._actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    rows = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items())
    print("{\n" + ",\n".join(rows) + "\n}")

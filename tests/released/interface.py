"""Describe public names and signatures, and compare them with a record."""

import inspect
from importlib import import_module

BY_POSITION = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
BY_KEYWORD = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"
STARRED = "VAR_POSITIONAL", "VAR_KEYWORD"


def resolve(path):
    module, name = path.rsplit(".", 1)
    return getattr(import_module(module), name)


def parameters(function):
    """[name, kind, default] of each parameter; the default is None if required."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The parameters of each public method; None for the other public members."""
    found = {}
    for name in dir(cls):
        if not name.startswith("_"):
            member = getattr(cls, name)
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            found[name] = parameters(member) if is_method else None
    return found


def broken_calls(old, new):
    """Why a call that suited the parameters `old` may fail or differ with `new`."""
    faults = []
    now = {name: (place, *rest) for place, (name, *rest) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind in STARRED:
            if kind not in [each[1] for each in new]:
                faults.append(f"*{name} is gone")
            continue
        if name not in now:
            faults.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = now[name]
        if kind in BY_POSITION and (new_kind not in BY_POSITION or new_place != place):
            faults.append(f"{name} is no longer in position {place}")
        if kind in BY_KEYWORD and new_kind not in BY_KEYWORD:
            faults.append(f"{name} is no longer a keyword")
        if default not in (None, new_default):
            faults.append(f"{name} defaults to {new_default}, not {default}")
    known = {each[0] for each in old}
    return faults + [
        f"{name} is new and required"
        for name, kind, default in new
        if name not in known and default is None and kind not in STARRED
    ]

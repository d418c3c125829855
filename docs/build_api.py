"""Write api.md from the docstrings: python docs/build_api.py"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import skwavelet

PAGE = Path(__file__).with_name("api.md")
_FIELD_SECTIONS = ("Parameters", "Returns", "Attributes", "Raises", "Warns", "Yields")
# Every estimator has these, and the page describes them once.
_SHARED_METHODS = ("fit_transform", "set_output", "get_feature_names_out")
_INTRODUCTION = """# API reference

Built from the docstrings by `python docs/build_api.py`. Estimators have scikit-learn's `fit`,
`transform`, `fit_transform`, `set_output`, `get_params` and `set_params`, and follow
[the same rules](shapes.md); a method is listed where it does more. `help()` shows the examples.
"""


def public_objects(module: ModuleType = skwavelet) -> Iterator[tuple[str, Any]]:
    """Every public name with its object: the module's own first, then each submodule's."""
    members = [(name, getattr(module, name)) for name in sorted(module.__all__)]
    prefix = f"{module.__name__}.".removeprefix("skwavelet.")
    for name, member in sorted(members, key=lambda pair: inspect.ismodule(pair[1])):
        yield prefix + name, member
        if inspect.ismodule(member):
            yield from public_objects(member)


def public_members(cls: type) -> Iterator[tuple[str, Any]]:
    """The methods and properties that this package, and not scikit-learn, gives a class."""
    for name in dir(cls):
        member = getattr(cls, name)
        function = member.fget if isinstance(member, property) else member
        ours = (getattr(function, "__module__", None) or "").startswith("skwavelet")
        if not name.startswith("_") and callable(function) and ours:
            yield name, member


def parameters(function: Any) -> list[inspect.Parameter]:
    found = inspect.signature(function).parameters.values()
    return [each.replace(annotation=each.empty) for each in found if each.name != "self"]


def _entry(heading: str, name: str, member: Any) -> str:
    call = ""
    if callable(member):
        call = f"`{name}{inspect.Signature(parameters(member))}`\n\n"
    return f"{heading}{call}{_markdown(inspect.getdoc(member) or '')}".strip()


def _markdown(docstring: str) -> str:
    """numpydoc's fields as lists. Examples are left to `help()`."""
    summary, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring.replace("``", "`"), flags=re.M)
    blocks = [summary.strip()]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title in _FIELD_SECTIONS:
            blocks += [f"*{title}*", "\n".join(map(_field, re.split(r"\n(?=\S)", body.strip())))]
        elif title != "Examples":
            blocks.append(body.strip())
    return "\n\n".join(blocks)


def _field(text: str) -> str:
    head, _, description = text.partition("\n")
    name, _, kind = head.partition(" : ")
    label = f"`{name}` ({kind})" if kind else f"`{name}`"
    return f"- {label}: {' '.join(description.split())}" if description.strip() else f"- {label}"


def render() -> str:
    entries = [_INTRODUCTION.strip(), "## skwavelet"]
    for name, member in public_objects():
        level = "##" if inspect.ismodule(member) else "###"
        entries.append(_entry(f"{level} {name}\n\n", name, member))
        for attribute, method in public_members(member) if inspect.isclass(member) else ():
            home = getattr(method, "__module__", "")
            if attribute not in _SHARED_METHODS and home != "skwavelet._stages.base":
                label = f"{name.rpartition('.')[2]}.{attribute}"
                entries.append(_entry(f"#### {label}\n\n", attribute, method))
    return "\n\n".join(entries) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")

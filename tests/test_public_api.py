"""Programs written against a release keep working: each recorded line must stay true.

Run this file to record additions. It never takes a line out.
"""

import argparse
import dataclasses
import inspect
import runpy
from pathlib import Path

from skwavelet._cli.parser import build_parser
from skwavelet._core.rules import RULES
from skwavelet._core.shrinkage import FUNCTIONS
from skwavelet._core.transforms import KINDS

RECORD = Path(__file__).with_name("public_api.txt")
reference = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "build_api.py"))


def describe_call(name, function):
    """What must be passed is part of the first line, so that a new required argument shows."""
    parameters = reference["parameters"](function)
    variadic = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)
    required = [p.name for p in parameters if p.default is p.empty and p.kind not in variadic]
    yield f"{name}({', '.join(required)})"
    for position, parameter in enumerate(parameters):
        by_position = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
        if by_position or parameter.name not in required:
            yield f"{name}: {parameter}" + f" at {position}" * by_position


def describe_python():
    for name, member in reference["public_objects"]():
        yield from describe_call(name, member) if callable(member) else [name]
        if dataclasses.is_dataclass(member):
            yield from (
                f"{name}.{field.name}"
                for field in dataclasses.fields(member)
                if field.name[0] != "_"
            )
        for attribute, value in (
            reference["public_members"](member) if inspect.isclass(member) else ()
        ):
            label = f"{name}.{attribute}"
            yield from describe_call(label, value) if callable(value) else [label]
    for option, values in {"rule": RULES, "function": FUNCTIONS, "kind": KINDS}.items():
        yield from (f"{option}={value!r}" for value in values)


def describe_command(parser, name="skwavelet"):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield from describe_command(subparser, f"{name} {command}")
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            yield f"{name} {flag}" + " (required)" * action.required
            yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def present():
    return {*describe_python(), *describe_command(build_parser())}


def recorded():
    return set(RECORD.read_text(encoding="utf-8").splitlines())


def test_nothing_that_was_released_is_gone_or_changed():
    assert recorded() - present() == set()


def test_nothing_is_public_by_accident():
    assert present() - recorded() == set(), "If this is meant, run python tests/test_public_api.py"


def test_options_are_keyword_only():
    for name, member in reference["public_objects"]():
        if inspect.isclass(member) and hasattr(member, "get_params"):
            positional = [
                p.name for p in reference["parameters"](member) if p.kind < p.KEYWORD_ONLY
            ]
            assert positional in ([], ["fs"]), name


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted(recorded() | present())) + "\n", encoding="utf-8")

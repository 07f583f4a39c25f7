"""All that a release offers to programs, one fact to a line: `python surface.py FOLDER` prints them.

It uses only what release 0.1.0 had, so that it can be run under any release.
"""

import argparse
import dataclasses
import inspect
import sys
import tempfile
import typing
from pathlib import Path

import regional_hazard
from regional_hazard.cli import build_parser


def _signature(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        by_place = parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"python {name}: {parameter.name}{default}" + f", argument {place + 1}" * by_place


def _members(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"python {name}.{member}" for member in (*fields, *dir(kind)) if not member.startswith("_"))


def python():
    for name in regional_hazard.__all__:
        public = getattr(regional_hazard, name)
        yield f"python {name}"
        if name != "InputError":
            yield from _signature(name, public)
        returned = public if name == "Record" else getattr(public, "__annotations__", {}).get("return")
        for kind in typing.get_args(returned) or [returned]:
            if inspect.isclass(kind) and kind.__module__.startswith("regional_hazard"):
                yield from _members(f"{name}()", kind)


def commands(parser, name="regional-hazard"):
    yield f"command {name}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, command in action.choices.items():
                yield from commands(command, f"{name} {word}")
            continue
        for flag in action.option_strings or [action.metavar or action.dest]:
            yield f"command {name} {flag}: takes {action.nargs}, by default {action.default!r}"
            yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())


def keys(node, definitions, path):
    node = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else node
    for form in node.get("anyOf", node.get("oneOf", [])):
        yield from keys(form, definitions, path)
    yield from (f"key {path} = {choice!r}" for choice in node.get("enum", []))
    for part, mark in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(node.get(part), dict):
            yield from keys(node[part], definitions, path + mark)
    kind = node.get("properties", {}).get("type", {}).get("const")
    for key, value in node.get("properties", {}).items():
        inner = f"{path}({kind}).{key}" if kind else f"{path}.{key}"
        # A table's default is that of its keys.
        has_default = value.get("default") is not None and not isinstance(value["default"], dict)
        yield f"key {inner}" + (f", by default {value['default']!r}" if has_default else "")
        yield from keys(value, definitions, inner)


def stored(job_file, scratch):
    dataset = regional_hazard.run(job_file, scratch)
    for name, variable in dataset.variables.items():
        yield f"store {job_file.stem}: {name}({', '.join(variable.dims)}) in {variable.attrs.get('units')}"
    yield from (f"store {job_file.stem}: attribute {name}" for name in dataset.attrs)
    for path in [*scratch.iterdir(), *(scratch / "maps").iterdir()]:
        yield f"file {job_file.stem}: {path.relative_to(scratch).as_posix()}"
        if path.suffix == ".csv":
            columns = path.read_text("utf-8-sig").splitlines()[0].split(",")
            yield from (
                f"file {job_file.stem}: {path.name}, column {n} {name}" for n, name in enumerate(columns, 1)
            )


def surface(jobs):
    """`jobs` is a folder of jobs that between them store every variable."""
    schema = regional_hazard.job_schema()
    facts = {*python(), *commands(build_parser()), *keys(schema, schema["$defs"], "job")}
    for job_file in jobs.glob("every_*.toml"):
        with tempfile.TemporaryDirectory() as scratch:
            facts |= set(stored(job_file, Path(scratch)))
    return sorted(facts)


if __name__ == "__main__":
    print(*surface(Path(sys.argv[1])), sep="\n")

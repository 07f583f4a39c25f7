"""The job's keys, read off its public JSON Schema. A key is named by its table, as in "Slopes.z1_m"."""

import copy

from regional_hazard import job_schema

_SCHEMA = job_schema()


def _table_name(definition):
    return definition.removesuffix("Section")


def all_keys():
    tables = {"Job": _SCHEMA} | _SCHEMA["$defs"]
    return {f"{_table_name(name)}.{key}" for name, table in tables.items() for key in table["properties"]}


def _tables(value, node, name="Job"):
    """Every table within a value, with its name."""
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        node = _SCHEMA["$defs"][name]
    for form in node.get("anyOf", node.get("oneOf", [])):
        yield from _tables(value, form, name)
    if isinstance(value, list) and "items" in node:
        for item in value:
            yield from _tables(item, node["items"], name)
    if not isinstance(value, dict):
        return
    if "properties" in node:
        if node["properties"].get("type", {}).get("const") == value.get("type"):
            yield _table_name(name), value
            for key, item in list(value.items()):
                yield from _tables(item, node["properties"][key], name)
    elif isinstance(node.get("additionalProperties"), dict):
        for item in value.values():
            yield from _tables(item, node["additionalProperties"], name)


def without(job, key):
    """The job as a program that ignored this key would see it; None if the job does not set it."""
    job, (wanted, _, field) = copy.deepcopy(job), key.partition(".")
    holders = [table for name, table in _tables(job, _SCHEMA) if name == wanted and field in table]
    for table in holders:
        table.pop(field, None)
    return job if holders else None

"""Every command with its arguments and options, from the same source as `--help`."""

import re

import typer.main

from gateway.cli import SECTIONS, application
from tests.reference.markdown import one_of, paragraph, table

# The page explains these once. The synopsis still shows which commands take them.
_COMMON = ("--config", "--json")


def _value(parameter):
    return re.sub(r"^\[(.*)\]$", r"\1", parameter.metavar or parameter.name.upper())


def _written(parameter):
    if parameter.param_type_name == "argument":
        value = _value(parameter)
        return f"{value}..." if parameter.nargs == -1 and "..." not in value else value
    names = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {_value(parameter)}"


def _meaning(command, parameter):
    assert parameter.help, f"Give {parameter.name} of `{command}` a help text. The manual prints it."
    words = [parameter.help]
    choices = [str(getattr(each, "value", each)) for each in parameter.type_descriptor.choices or ()]
    if any(choice not in parameter.help for choice in choices):
        words.append(f"Write {one_of([f'`{choice}`' for choice in choices])}.")
    if parameter.default is True:
        words.append(f"Default: `{parameter.opts[0]}`.")
    elif parameter.default not in (None, "", False, (), []):
        words.append(f"Default: `{getattr(parameter.default, 'value', parameter.default)}`.")
    if parameter.envvar:
        words.append(f"It can also come from `{parameter.envvar}`.")
    return " ".join(words)


def _synopsis(name, parameters):
    def is_shown(each):
        return each.required or each.param_type_name == "argument"

    words = [_written(each) if each.required else f"[{_written(each)}]" for each in parameters if is_shown(each)]
    options = [each for each in parameters if not is_shown(each)]
    words += ["[OPTIONS]"] * any(each.opts[0] not in _COMMON for each in options)
    words += [f"[{_written(each)}]" for each in options if each.opts[0] in _COMMON]
    return f"`{' '.join(['pcs-gateway', name, *words])}`\n"


def _entries(name, command):
    if inner := getattr(command, "commands", None):
        for word, each in inner.items():
            yield from _entries(f"{name} {word}", each)
        return
    parameters = sorted((each for each in command.params if not each.hidden), key=lambda each: each.param_type_name)
    yield from (f"### `{name}`\n", _synopsis(name, parameters), paragraph(command.help))
    if rows := [(f"`{_written(each)}`", _meaning(name, each)) for each in parameters if each.opts[0] not in _COMMON]:
        yield table(("Argument", "Meaning"), rows)


def _link(name, command):
    first = "-".join([name, *list(getattr(command, "commands", ()))[:1]])
    return f"[`{name}`](#{first})"


def commands():
    known = typer.main.get_command(application()).commands
    overview = [(section, ", ".join(_link(name, known[name]) for name in names)) for section, names in SECTIONS.items()]
    parts = [table(("Group", "Commands"), overview)]
    for section, names in SECTIONS.items():
        parts += [f"## {section}\n", *(part for name in names for part in _entries(name, known[name]))]
    return "\n".join(parts)

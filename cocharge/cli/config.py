"""`--config` and `--save-config`: any command's options, kept in a TOML file.

A key is an option's name. One at the top holds for each command that has that option, and one under
`[solve]` for that command alone. An option is a path if its metavar is FILE, DIR or PREFIX.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any

import click

from cocharge.cli.destinations import STDOUT, save
from cocharge.cli.inputs import InputOption
from instances.errors import InputError, suggestion
from instances.saving import require_writable, write_text

OPTIONS = [
    click.Option(["--config"], metavar="FILE", help="Take options from a TOML file."),
    click.Option(["--save-config"], metavar="FILE", help="Keep this run's options for --config."),
]
# The keys of the commands' arguments, where they differ from the names in the code.
_ARGUMENTS = {
    "file": "instance", "files": "instance", "instance_file": "instance",
    "plan_file": "plan", "plan_files": "plan", "size": "sevs",
}  # fmt: skip


def _key(parameter: click.Parameter) -> str:
    if isinstance(parameter, click.Argument):
        return _ARGUMENTS.get(parameter.opts[0], parameter.opts[0].replace("_", "-"))
    return max(parameter.opts, key=len).lstrip("-")


def _by_key(command: click.Command) -> dict[str, click.Parameter]:
    return {_key(p): p for p in reversed(command.params) if p not in OPTIONS}


def _normal(key: str) -> str:
    return "instance" if key == "file" else key.replace("_", "-")


def _is_path(parameter: click.Parameter) -> bool:
    if isinstance(parameter, click.Argument) and parameter.type is click.STRING:
        return True
    return parameter.metavar in ("FILE", "DIR", "PREFIX") or isinstance(parameter.type, click.Path)


def _is_list(parameter: click.Parameter) -> bool:
    return parameter.multiple or parameter.nargs != 1


def _adds_up(parameter: click.Parameter) -> bool:
    """Such as --set NAME=VALUE, to which the command line adds."""
    return parameter.multiple and "=" in (parameter.metavar or "")


def _is_no_file(parameter: click.Parameter, name: str, folder: str) -> bool:
    from instances.cases import BUNDLED

    is_bundled = name in BUNDLED and _key(parameter) == "instance"
    return name == STDOUT or (is_bundled and not os.path.exists(os.path.join(folder, name)))


class Config:
    """One file, as the command of `ctx` sees it."""

    def __init__(self, path: str, ctx: click.Context, is_new: bool = False) -> None:
        import tomlkit

        from instances.readers.files import read_text

        self.path, self.ctx, self.section = path, ctx, ctx.info_name or ""
        self.folder = os.path.dirname(os.path.expanduser(path))
        self.parameters = _by_key(ctx.command)
        try:
            self.document = tomlkit.parse("" if is_new else read_text(path))
        except (tomlkit.exceptions.TOMLKitError, RecursionError) as error:
            raise InputError(f"is not valid TOML: {error}", path) from None
        self.values: dict[str, Any] = {}  # by the parameter's name, as the command line has them
        if faults := list(self._read(self.document.unwrap())):
            raise InputError(faults, path)

    def _read(self, content: dict[str, Any]) -> Iterator[str]:
        """Fills `values`, and yields the faults."""
        group = self.ctx.find_root().command
        assert isinstance(group, click.Group)
        commands = {n: group.get_command(self.ctx, n) for n in group.list_commands(self.ctx)}
        keys = {name: _by_key(command) for name, command in commands.items() if command}
        # `report` and `gap` are the names of options as well.
        sections = {n: content.pop(n) for n in keys if isinstance(content.get(n), dict)}
        any_key = sorted({key for own in keys.values() for key in own})
        for section, entries in {"": content, **sections}.items():
            for written, value in entries.items():
                key, where = _normal(written), f"{section}.{written}".lstrip(".")
                if key not in keys.get(section, any_key):
                    yield f"{where}: is no option; {_advice(written, keys.get(section, any_key))}"
                elif section in ("", self.section) and (parameter := self.parameters.get(key)):
                    try:
                        self._take(parameter, value)
                    except click.BadParameter as error:
                        yield f"{where}: {error.message}"

    def _take(self, parameter: click.Parameter, value: Any) -> None:
        name, typed = parameter.name or "", self._typed(parameter, value)
        self.values[name] = self.values.get(name, ()) + typed if _adds_up(parameter) else typed

    def _typed(self, parameter: click.Parameter, value: Any) -> Any:
        if isinstance(value, Mapping) and _adds_up(parameter):
            texts = list(_pairs(value))
        elif isinstance(value, list) and _is_list(parameter):
            texts = list(map(_text, value))
        elif isinstance(value, list) and "," not in (parameter.metavar or ""):
            raise click.BadParameter("should be one value, not a list")
        else:
            texts = [_text(value)]
        if _is_path(parameter):
            texts = [self._located(parameter, text) for text in texts]
        return parameter.type_cast_value(self.ctx, texts if _is_list(parameter) else texts[0])

    def _located(self, parameter: click.Parameter, name: str) -> str:
        if not name or _is_no_file(parameter, name, self.folder):
            return name
        return os.path.join(self.folder, os.path.expanduser(name))

    def add_to_given(self) -> None:
        """Once the command line is parsed. Its own come last, and so win."""
        for parameter in filter(_adds_up, self.parameters.values()):
            name = parameter.name or ""
            both = (*self.values.get(name, ()), *self.ctx.params[name])
            if both and self.ctx.params[name] != self.values.get(name):
                self.ctx.params[name] = tuple(reversed(dict.fromkeys(reversed(both))))

    def require_writable(self) -> None:
        """The file may not be one that the run reads or writes."""
        if not isinstance(self.document.get(self.section, {}), Mapping):
            cause = f"{self.section}: is an option here, so it cannot also be a command's table"
            raise InputError(f"{cause}; move it under [solve]", self.path)
        for parameter, value in self._in_use():
            for name in (value if _is_list(parameter) else [value]) if _is_path(parameter) else ():
                if self.path != STDOUT and os.path.realpath(name) == os.path.realpath(self.path):
                    raise InputError(f"is named for both {_key(parameter)} and save-config", name)
        require_writable([] if self.path == STDOUT else [self.path])

    def _in_use(self) -> Iterator[tuple[click.Parameter, Any]]:
        for parameter in self.ctx.command.params:
            source = self.ctx.get_parameter_source(parameter.name or "")
            value = self.ctx.params.get(parameter.name or "")
            is_given = source is not None and source.name != "DEFAULT" and value not in (None, ())
            if is_given and parameter not in OPTIONS:
                yield parameter, value

    def save(self) -> None:
        """Write the run's options. Comments, and what is for other commands, stay as they were."""
        import tomlkit

        in_use = {_key(parameter): (parameter, value) for parameter, value in self._in_use()}
        top: Any = self.document
        own = top[self.section] if isinstance(top.get(self.section), Mapping) else tomlkit.table()
        for key in reversed(self.parameters):
            parameter, value = in_use.get(key, (self.parameters[key], None))
            if value == self.values.get(self.parameters[key].name or ""):
                continue
            # The command's own table comes first, so that other commands keep what is at the top.
            found = [(h, k) for h in (own, top) for k in h if _normal(k) == key]
            found = [
                (h, k) for h, k in found if _adds_up(parameter) or not isinstance(h[k], Mapping)
            ]
            for holder, written in found if value is None else found[:1]:
                del holder[written]
            if value is not None:
                is_shared = isinstance(parameter, InputOption) or key == "instance"
                holder = found[0][0] if found else top if is_shared else own
                holder[key] = self._written(parameter, value)
        if own and self.section not in self.document:
            self.document[self.section] = own
        save(self.path, lambda to: write_text(to, tomlkit.dumps(self.document)), ".toml")

    def _written(self, parameter: click.Parameter, value: Any) -> Any:
        if isinstance(value, tuple):
            if _adds_up(parameter) and _key(parameter) != "where":  # the last of each name counts
                value = tuple({text.partition("=")[0].strip(): text for text in value}.values())
            items = [self._written(parameter, item) for item in value]
            return items[0] if isinstance(parameter, click.Argument) and not items[1:] else items
        if not _is_path(parameter) or _is_no_file(parameter, value, "") or os.path.isabs(value):
            return value
        folder, name = os.path.split(os.path.expanduser(value))
        target = os.path.join(os.path.realpath(folder), name)
        try:
            return Path(os.path.relpath(target, os.path.realpath(self.folder))).as_posix()
        except ValueError:  # on another drive
            return target


def _advice(key: str, known: Iterable[str]) -> str:
    from instances.parameters import Parameters

    if key in Parameters.model_fields:
        return "a parameter goes under [set]"
    return suggestion(_normal(key), known)


def _text(value: Any) -> str:
    """A value of TOML, as it would be typed."""
    if isinstance(value, Mapping):
        raise click.BadParameter("should be a value, not a table")
    if isinstance(value, list):
        return ",".join(map(_text, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else str(value)


def _pairs(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """TOML takes the dot in `station.plugs` for a table within a table."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}={_text(value)}"

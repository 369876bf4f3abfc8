"""The options that every command gets: --config, --save-config, --json and --quiet."""

import os
from typing import Any

import click

from cocharge.cli import config, scripting
from cocharge.cli.destinations import CONFIG_FILE, STDOUT
from instances.doubts import DoubtError
from instances.errors import InputError
from instances.notes import note

_OPTIONS = [*config.OPTIONS, *scripting.OPTIONS]


class WithCommonOptions(click.Command):
    """A copy of a command, whose own function never sees these options."""

    def __init__(self, command: click.Command) -> None:
        vars(self).update(vars(command), params=[*command.params, *_OPTIONS])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        reply = scripting.reply()
        if not {*args}.isdisjoint(ctx.help_option_names):
            return super().parse_args(ctx, args)
        reply.as_json = "--json" in args  # in time for an error in the other options
        typed = self.make_parser(ctx).parse_args(list(args))[0]
        if not isinstance(path := typed.get("config"), str):
            return super().parse_args(ctx, args)
        saved = config.Config(path, ctx)
        reply.as_json |= saved.values.get("as_json", False)
        ctx.default_map, ctx.meta[CONFIG_FILE] = saved.values, path
        # The one argument of `check --config night.toml plan.json` is the plan.
        needed = [p.name or "" for p in self.params if isinstance(p, click.Argument) and p.required]
        given = [name for name in needed if isinstance(typed.get(name), str)]
        if len(needed) == 2 and len(given) == 1 and saved.values.keys() & needed == {needed[0]}:
            args = [saved.values[needed[0]], *args]
        rest = super().parse_args(ctx, args)
        saved.add_to_given()
        return rest

    def invoke(self, ctx: click.Context) -> Any:
        options = dict(ctx.params)
        reply = scripting.reply()
        _, target, reply.as_json, quiet = (options.pop(option.name or "") for option in _OPTIONS)
        kept = None
        if target is not None:
            is_new = target == STDOUT or not (os.path.isfile(target) and os.path.getsize(target))
            kept = config.Config(target, ctx, is_new)
            kept.require_writable()
        with reply.streams(quiet):
            try:
                return ctx.invoke(self.callback, **options)  # type: ignore[arg-type]
            except (InputError, click.UsageError) as error:
                # Options that were refused are not kept, but the answers so far are.
                kept = kept if isinstance(error, DoubtError) else None
                raise
            finally:
                if kept is not None:
                    kept.save()
                    note(f"wrote the options to {target}")

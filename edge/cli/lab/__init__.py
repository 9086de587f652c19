"""`pulseridge lab`: the wavelet workbench, one file a subcommand."""

import importlib

import click

COMMANDS = ("scalogram", "denoise", "pulses", "features", "train", "classify", "ecg")


class LabCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"{__name__}.{cmd_name}").command if cmd_name in COMMANDS else None


@click.group("lab", cls=LabCommands)
def command() -> None:
    """Study a recording or a log with wavelets."""

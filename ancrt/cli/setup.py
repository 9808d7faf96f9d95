"""The commands that make no sound: devices, init and export."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ancrt import limits
from ancrt.cli.arguments import Json, check_output
from ancrt.cli.output import print_json, results, say
from ancrt.errors import InputError, RigError


def devices(json: Json = False) -> None:
    """List the sound devices, their channels and the rates that work."""
    from rich.table import Table

    from ancrt.devices.backends.process import list_devices

    try:
        found = list_devices()
    except RigError as error:
        say(f"Only the virtual rig is available. {error}", "yellow")
        found = []
    if json:
        print_json({"devices": [asdict(device) for device in found]})
        return
    table = Table("Device", "Host API", "Inputs", "Outputs", "Rates (Hz)", box=None)
    for device in found:
        rates = ", ".join(map(str, device.sample_rates)) or "none: is it in use?"
        table.add_row(device.name, device.host_api, str(device.inputs), str(device.outputs), rates)
    table.add_row("virtual", "built in", "any", "any", "any")
    results.print(table)


def init(
    rig: Annotated[Path, typer.Argument(help="The rig file to write.")],
    device: Annotated[str, typer.Option(help='Part of its name, or "virtual".')] = "virtual",
    nodes: Annotated[
        int | None,
        typer.Option(help=f"From 1 to {limits.MAX_NODES}. Usually 6, or 2 with the options below."),
    ] = None,
    no_reference: Annotated[
        bool, typer.Option("--no-reference", help="Cancel hum with error microphones alone.")
    ] = False,
    virtual_monitors: Annotated[
        bool, typer.Option("--virtual-monitors", help="Make it quiet at two ears.")
    ] = False,
    seat: Annotated[bool, typer.Option("--seat", help="Both of those.")] = False,
    peers: Annotated[
        int, typer.Option(metavar="N", help="Nodes in the room that other programs run.")
    ] = 0,
    force: Annotated[bool, typer.Option("--force", help="Overwrite an existing file.")] = False,
) -> None:
    """Write a commented rig file."""
    from ancrt.cli.new_rig import new_rig
    from ancrt.rig.files.rig_file import revise, save_rig

    if nodes is not None and not 1 <= nodes <= limits.MAX_NODES:
        raise InputError(f"A rig cannot have {nodes} nodes. Give --nodes 1 to {limits.MAX_NODES}.")
    if rig.exists() and not force:
        raise InputError(f"{rig} exists already. Choose another name, or give --force.")
    new = new_rig(device, nodes, no_reference or seat, virtual_monitors or seat)
    if peers:
        new = revise(new, control={"peers": peers, "center": "zero", "references": "own"})
    save_rig(new, rig)
    say(f"Wrote {rig}. Check its device and channels, and then run `ancrt calibrate`.")


def export(
    calibration: Annotated[Path, typer.Argument(help="A file from `ancrt calibrate`.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .mat or .wav file.")],
) -> None:
    """Export a calibration's paths to MATLAB or WAV."""
    from ancrt.rig.files.calibration_file import export_calibration, load_calibration

    check_output(output, calibration)
    export_calibration(load_calibration(calibration), output)
    say(f"Wrote {output}.")

"""`fastursenum plot`."""

import click

from fastursenum.cli import design_files
from fastursenum.errors import InputError

TASK = "Check and convert designs"
EXAMPLE = "plot design.txt --columns 2 5 -o design.png"


@click.command("plot")
@click.argument("file")
@click.option("-o", "--output", metavar="PICTURE", required=True, help="A .png, .svg or .pdf file.")
@click.option(
    "--columns",
    nargs=2,
    type=click.IntRange(min=1),
    metavar="A B",
    help="Show how the rows pair up in these two columns, and their frequency matrix.",
)
@design_files.transpose_option
@design_files.quiet_option
def command(
    file: str, output: str, columns: tuple[int, int] | None, transpose: bool, quiet: bool
) -> None:
    """Draw a design and its frequency matrices.

    The matrix need not be a URS: whatever breaks the symmetry is marked.
    """
    from fastursenum.formats import pictures

    pictures.picture_format(output)
    design, names = design_files.read_design(file, quiet, transpose)
    if columns and (columns[0] == columns[1] or max(columns) > design.shape[1]):
        raise InputError(f"Give --columns two different columns from 1 to {design.shape[1]}.")
    pair = (columns[0] - 1, columns[1] - 1) if columns else None
    pictures.save(
        design, output, pair, names, lambda text: design_files.note(f"Note: {text}", quiet)
    )

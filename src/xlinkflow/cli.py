"""The `xlinkflow` command. Each subcommand imports what it needs, so that none waits for another's libraries."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from xlinkflow import __version__
from xlinkflow.errors import INTERRUPTED, INTERRUPTED_STATUS, InputError
from xlinkflow.system import check_system

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Cores = Annotated[int | None, typer.Option("--cores", "-c", min=1, help="Cores to use; by default all.")]


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        raise typer.Exit(INTERRUPTED_STATUS) from None


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"xlinkflow {__version__}")
        raise typer.Exit


@app.callback()
def about(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Crosslinked peptides, residue pairs and protein interactions from mass spectra."""


@app.command()
@_resumable()
def run(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="A study, or a provenance.yaml to repeat.")],
    snakemake_arguments: Annotated[
        list[str] | None, typer.Argument(metavar="[-- SNAKEMAKE_ARGS]", help="Passed on, as in -- --dry-run.")
    ] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="In place of the study's output.")] = None,
    cores: Cores = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY.PATH=VALUE", help="Change a setting, as in fdr=5%.")
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to a SLURM cluster.")] = False,
) -> None:
    """Run a study, or whatever of it has changed."""
    from xlinkflow.launch import run_study
    from xlinkflow.study.load import load_study, parse_assignments

    changes = parse_assignments(assignments or [])
    if output is not None:
        changes["output"] = str(output.absolute())
    study = load_study(study_file, changes)
    raise typer.Exit(run_study(study, cores or _usable_cores(), slurm, snakemake_arguments or []))


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="Where the spectra and FASTA files are.")] = Path()) -> None:
    """Draft study.yaml and samples.tsv from the files in a folder."""
    from xlinkflow.study.draft import draft_study

    record = draft_study(folder)
    for path in record.figures["written"]:
        print(f"Wrote {path}")
    for warning in record.warnings:
        print(f"Check: {warning}")
    print(f"Then: xlinkflow run {shlex.quote(str(folder / 'study.yaml'))}")


@app.command()
@_resumable()
def demo(
    output: Annotated[Path, typer.Option("--output", "-o", help="The result folder.")] = Path("demo"),
    cores: Cores = None,
) -> None:
    """Simulate a small study into OUTPUT/simulated, and run it."""
    from xlinkflow.pipeline.start.demo import demo_study

    run(demo_study(output), output=output, cores=cores)


@app.command()
def linkers() -> None:
    """List the linker presets."""
    from xlinkflow.chemistry.linkers import presets
    from xlinkflow.study.reference import linker_table

    print(linker_table(presets()))


@app.command()
def spectrum(
    results: Annotated[Path, typer.Argument(help="A finished result folder.")],
    run_name: Annotated[str | None, typer.Option("--run", help="Needed if the study has several.")] = None,
    index: Annotated[int | None, typer.Option(min=0, help="The spectrum_index in the tables.")] = None,
    scan: Annotated[int | None, typer.Option(min=0, help="The scan number, in place of --index.")] = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="An .svg, .png or .pdf.")] = Path("spectrum.svg"),
) -> None:
    """Draw one spectrum with the annotation that scored it."""
    from xlinkflow.pipeline.finish.analysis import open_analysis
    from xlinkflow.report.drawing import draw_spectrum

    draw_spectrum(open_analysis(results), output, run_name, index, scan)
    print(f"Wrote {output}")


def main() -> None:
    check_system()
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        from xlinkflow.pipeline.jobs.running import explain

        sys.exit(f"Error: {explain(error, Path(error.filename or '.').parent) or error}")

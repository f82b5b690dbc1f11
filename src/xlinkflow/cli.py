"""The `xlinkflow` command. Each subcommand imports what it needs, so that none waits for another's libraries."""

import gc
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
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # with Python's 700, imports take a quarter longer


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(INTERRUPTED, file=sys.stderr)
        raise typer.Exit(INTERRUPTED_STATUS) from None


def _draft(folder: Path, into: Path | None, cores: int, diagnosis: bool = True) -> None:
    from xlinkflow.study.draft import draft_study

    record, found = draft_study(folder, into), []
    for path in record.figures["written"]:
        print(f"Wrote {path}")
    if diagnosis and record.figures["fasta"]:
        from xlinkflow.pipeline.start.filling import fill_in

        print("Trying settings on a sample of the spectra. This can take a minute or two.", flush=True)
        try:
            found = fill_in((into or folder) / "study.yaml", cores)
        except InputError as error:
            record.warnings.insert(0, str(error))
    for finding in found:
        print(f"From the spectra: {finding}")
    for warning in record.warnings:
        if not (found and warning.startswith("linkers:")):
            print(f"Check: {warning}")


def _study_in(folder: Path, output: Path | None, cores: int) -> Path:
    """The folder's study, drafted if it has none: under `output` if the folder is read-only."""
    is_usable = (folder / "study.yaml").exists() or os.access(folder, os.W_OK)
    into = folder if is_usable or output is None else output / "study"
    if not (into / "study.yaml").exists():
        _draft(folder.resolve(), into, cores)
    return into / "study.yaml"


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
    study_file: Annotated[
        Path,
        typer.Argument(metavar="STUDY.yaml", help="A study, a provenance.yaml to repeat, or a folder as for init."),
    ],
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
    if study_file.is_dir():
        study_file = _study_in(study_file, output, cores or _usable_cores())
    study = load_study(study_file, changes)
    raise typer.Exit(run_study(study, cores or _usable_cores(), slurm, snakemake_arguments or []))


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(help="Where the spectra and FASTA files are.")] = Path(),
    diagnosis: Annotated[bool, typer.Option(help="Take the linker and other settings from the spectra.")] = True,
) -> None:
    """Draft study.yaml and samples.tsv from the files in a folder."""
    _draft(folder, None, _usable_cores(), diagnosis)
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
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        from xlinkflow.pipeline.jobs.running import explain

        sys.exit(f"Error: {explain(error, Path(error.filename or '.').parent) or error}")
    finally:
        gc.freeze()  # or the interpreter collects all that the libraries made before it ends

"""xlinkflow and a peer on the same spectra and search space: time, memory and their ratios.

python -m benchmarks.speed FOLDER STUDY.yaml [--proteome HUMAN.fasta] [--kojak PROGRAM] [--only PART]...

The study names one MGF file, one FASTA file, BS3 or DSS, and tolerances in ppm. Without --kojak the peer is
OpenPepXLLF, and both engines are compared on the first proteins of the FASTA file.
"""

import argparse
import json
import math
import shutil
import sys
from functools import cached_property
from pathlib import Path

import yaml

from benchmarks import peers
from benchmarks.usage import Usage, run
from xlinkflow.study.sections.search import Search

_PEER_PROTEINS = 30
_CORES = 2
_BUDGET_MB = 1350


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        study = yaml.safe_load(options.study.read_text())
        self.options, self.folder = options, options.folder.absolute()
        self.mgf, self.fasta = (options.study.absolute().parent / study[key][0] for key in ("spectra", "fasta"))
        self.settings = Search.model_validate(study.get("search", {}))
        self.spectra = self.mgf.read_bytes().count(b"BEGIN IONS")
        self.copies = math.ceil(options.spectra / self.spectra)
        self.ratios: list[str] = []
        self.folder.mkdir(parents=True, exist_ok=True)

    def show(self, work: str, spectra: int, usage: Usage) -> Usage:
        rate = f"{spectra:,} | {spectra / usage.cpu_seconds:,.1f}" if spectra else " | "
        print(f"| {work} | {usage} | {rate} |", flush=True)
        return usage

    def job(self, *words: object) -> Usage:
        return run(self.folder / f"{words[0]}.log", sys.executable, "-m", "benchmarks.one_job", *words)

    def repeated(self, copies: int) -> Path:
        path, text = self.folder / f"copies_{copies}.mgf", self.mgf.read_bytes()
        with path.open("wb") as file:
            file.writelines([text] * copies)
        return path

    def index(self, name: str, linker: str, *fasta: Path) -> Usage:
        return self.job("index", self.folder / name, linker, *fasta)

    def search(self, work: str, database: str, copies: int, threads: int = 1, memory_mb: int = 0) -> Usage:
        store = self.folder / f"store_{copies}"
        if not store.exists():
            self.job("read", self.repeated(copies), store)
        section = json.dumps(self.settings.model_dump(mode="json"))
        usage = self.job("search", store, self.folder / database, section, threads, memory_mb)
        return self.show(work, copies * self.spectra, usage)

    def workflow(self, work: str, copies: int, fasta: Path, **environment: str) -> Usage:
        study, output = self.folder / "study.yaml", self.folder / "results"
        settings = {"spectra": [str(self.repeated(copies))], "fasta": [str(fasta)], "linkers": ["BS3"]}
        study.write_text(yaml.safe_dump(settings | {"search": self.settings.model_dump(mode="json")}))
        shutil.rmtree(output, ignore_errors=True)
        command = (sys.executable, "-m", "xlinkflow", "run", study, "--output", output, "--cores", _CORES)
        return self.show(work, copies * self.spectra, run(self.folder / "workflow.log", *command, **environment))

    @cached_property
    def usual_search(self) -> Usage:
        self.index("usual", "BS3", self.fasta)
        return self.search("Search rule", "usual", self.copies)

    def peer(self) -> None:
        fasta = self.fasta
        if self.options.kojak:
            name, ours = "Kojak", self.usual_search
            theirs = peers.kojak(self.options.kojak, self.mgf, fasta, self.settings, _CORES, self.folder)
        else:
            name, fasta = "OpenPepXLLF", self.folder / "few.fasta"
            fasta.write_text(">".join(self.fasta.read_text().split(">")[: _PEER_PROTEINS + 1]))
            self.index("few", "BS3", fasta)
            ours = self.search(f"Search rule, {_PEER_PROTEINS} proteins", "few", self.copies)
            theirs = peers.openpepxl(self.mgf, fasta, self.settings, _CORES, self.folder)
        self.show(name, self.spectra, theirs)
        small, large = self.workflow("Workflow", 1, fasta), self.workflow("Workflow, repeated", self.copies, fasta)
        self.ratios += [
            f"Search rule per CPU-second: {theirs.cpu_seconds * self.copies / ours.cpu_seconds:,.0f} times {name}",
            f"Workflow per CPU-second: {theirs.cpu_seconds * self.copies / large.cpu_seconds:,.0f} times {name}",
            f"Workflow's wall time: {small.wall_seconds / theirs.wall_seconds:.2f} of {name}'s",
        ]

    def scaling(self) -> None:
        one, tenth = self.usual_search, max(self.copies // 10, 1)
        two = self.search("Search rule, two cores", "usual", self.copies, threads=2)
        few = self.search("Search rule, a tenth", "usual", tenth)
        self.ratios += [
            f"Two cores against one: {one.wall_seconds / two.wall_seconds:.2f} times as fast",
            f"{self.copies / tenth:.0f} times the spectra: {one.cpu_seconds / few.cpu_seconds:.1f} times the time, "
            f"{one.peak_mb / few.peak_mb:.2f} times the memory",
        ]

    def proteome(self) -> None:
        if self.options.proteome:
            usual = self.usual_search
            self.show(
                "Digest and index, proteome added", 0, self.index("large", "BS3", self.fasta, self.options.proteome)
            )
            large = self.search("Search rule, proteome added", "large", self.copies)
            self.search(f"The same within {_BUDGET_MB:,} MB", "large", max(self.copies // 10, 1), memory_mb=_BUDGET_MB)
            self.ratios.append(f"Proteome added: {large.cpu_seconds / usual.cpu_seconds:.1f} times the cost")

    def linkers(self) -> None:
        for linker in ("DSSO", "SDA", "formaldehyde"):
            self.index(linker, linker, self.fasta)
            ratio = (
                self.search(f"Search rule, {linker}", linker, self.copies).cpu_seconds / self.usual_search.cpu_seconds
            )
            self.ratios.append(f"{linker}: {ratio:.1f} times the cost of BS3")

    def first_run(self) -> None:
        cache = self.folder / "kernels"
        shutil.rmtree(cache, ignore_errors=True)
        first, later = (
            self.workflow(f"Workflow, {which} run", 1, self.fasta, XLINKFLOW_KERNEL_CACHE=str(cache))
            for which in ("first-ever", "later")
        )
        self.ratios.append(f"First-ever run: {first.wall_seconds - later.wall_seconds:.0f} s longer")


def main() -> None:
    parts = ("peer", "scaling", "proteome", "linkers", "first_run")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("study", type=Path)
    parser.add_argument("--proteome", type=Path)
    parser.add_argument("--kojak", type=Path)
    parser.add_argument("--spectra", type=int, default=20_000, help="the file is repeated to at least this many")
    parser.add_argument("--only", action="append", choices=parts)
    bench = Bench(parser.parse_args())
    for package in ("search", "preprocess"):
        code = f"from xlinkflow.{package}.warmup import compile_kernels; compile_kernels()"
        run(bench.folder / "compile.log", sys.executable, "-c", code)
    print("| Work | Wall, s | CPU, s | Peak memory, MB | Spectra | Spectra per CPU-second |\n|---" + "|---:" * 5 + "|")
    for part in bench.options.only or parts:
        getattr(bench, part)()
    print("", *bench.ratios, sep="\n")


if __name__ == "__main__":
    main()

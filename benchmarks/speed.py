"""xlinkflow and a peer on the same spectra and search space: time, memory and their ratios.

python -m benchmarks.speed FOLDER STUDY.yaml [--proteome HUMAN.fasta] [--kojak PROGRAM] [--only PART]...

The study names one MGF file, one FASTA file, BS3 or DSS, and tolerances in ppm. Without --kojak the peer is
OpenPepXLLF, and both engines are compared on the first proteins of the FASTA file. Both link amines only; rows with
"S, T and Y" have xlinkflow's default sites. The last two parts use simulated runs.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import yaml

from benchmarks import peers
from benchmarks.usage import COMPILE, Usage, run
from xlinkflow.study.sections.search import Search

_PEER_PROTEINS = 30
_PEER = "Peer"
_CORES = 2
_BUDGET_MB = 1350
_AMINES_ONLY = {"name": "BS3", "minor_sites": []}


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        study = yaml.safe_load(options.study.read_text())
        self.options, self.folder = options, options.folder.absolute()
        self.mgf, self.fasta = (options.study.absolute().parent / study[key][0] for key in ("spectra", "fasta"))
        self.settings = Search.model_validate(study.get("search", {}))
        self.spectra = self.mgf.read_bytes().count(b"BEGIN IONS")
        self.copies = math.ceil(options.spectra / self.spectra)
        self.ratios: list[str] = []
        self.rates: dict[str, float] = {}
        self.folder.mkdir(parents=True, exist_ok=True)

    def show(self, work: str, spectra: int, usage: Usage) -> Usage:
        rate = f"{spectra:,} | {spectra / usage.cpu_seconds:,.1f}" if spectra else " | "
        self.rates[work] = spectra / usage.cpu_seconds
        print(f"| {work} | {usage} | {rate} |", flush=True)
        return usage

    def job(self, *words: object) -> Usage:
        return run(self.folder / f"{words[0]}.log", sys.executable, "-m", "benchmarks.one_job", *words)

    def repeated(self, copies: int) -> Path:
        path, text = self.folder / f"copies_{copies}.mgf", self.mgf.read_bytes()
        with path.open("wb") as file:
            file.writelines([text] * copies)
        return path

    def index(self, name: str, linker: object, *fasta: Path) -> Usage:
        return self.job("index", self.folder / name, json.dumps(linker), *fasta)

    def search(self, work: str, database: str, copies: int, threads: int = 1, memory_mb: int = 0) -> Usage:
        store = self.folder / f"store_{copies}"
        if not store.exists():
            self.job("read", self.repeated(copies), store)
        section = json.dumps(self.settings.model_dump(mode="json"))
        usage = self.job("search", store, self.folder / database, section, threads, memory_mb)
        return self.show(work, copies * self.spectra, usage)

    def workflow(self, work: str, copies: int, fasta: Path, linker: object = _AMINES_ONLY, **environment: str) -> Usage:
        study, output = self.folder / "study.yaml", self.folder / "results"
        settings = {"spectra": [str(self.repeated(copies))], "fasta": [str(fasta)], "linkers": [linker]}
        study.write_text(yaml.safe_dump(settings | {"search": self.settings.model_dump(mode="json")}))
        shutil.rmtree(output, ignore_errors=True)
        command = (sys.executable, "-m", "xlinkflow", "run", study, "--output", output, "--cores", _CORES)
        return self.show(work, copies * self.spectra, run(self.folder / "workflow.log", *command, **environment))

    @cached_property
    def usual_search(self) -> Usage:
        self.index("usual", _AMINES_ONLY, self.fasta)
        return self.search("Search rule", "usual", self.copies)

    def peer(self) -> None:
        fasta = self.fasta
        if self.options.kojak:
            theirs = peers.kojak(self.options.kojak, self.mgf, fasta, self.settings, _CORES, self.folder)
        else:
            fasta = self.folder / "few.fasta"
            fasta.write_text(">".join(self.fasta.read_text().split(">")[: _PEER_PROTEINS + 1]))
            self.index("few", _AMINES_ONLY, fasta)
            self.search(f"Search rule, {_PEER_PROTEINS} proteins", "few", self.copies)
            theirs = peers.openpepxl(self.mgf, fasta, self.settings, _CORES, self.folder)
        self.show(_PEER, self.spectra, theirs)
        for sites, linker in (("", _AMINES_ONLY), (", S, T and Y", "BS3")):
            small = self.workflow(f"Workflow{sites}", 1, fasta, linker)
            self.workflow(f"Workflow, repeated{sites}", self.copies, fasta, linker)
            self.ratios.append(
                f"Workflow{sites}: {theirs.wall_seconds / small.wall_seconds:.1f} times as fast by the clock"
            )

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
                "Digest and index, proteome added",
                0,
                self.index("large", _AMINES_ONLY, self.fasta, self.options.proteome),
            )
            large = self.search("Search rule, proteome added", "large", self.copies)
            self.search(f"The same within {_BUDGET_MB:,} MB", "large", max(self.copies // 10, 1), memory_mb=_BUDGET_MB)
            self.ratios.append(f"Proteome added: {large.cpu_seconds / usual.cpu_seconds:.1f} times the cost")

    def linkers(self) -> None:
        for linker in ("BS3", "DSSO", "SDA", "formaldehyde"):  # each with its default sites
            self.index(linker, linker, self.fasta)
            ratio = (
                self.search(f"Search rule, {linker}", linker, self.copies).cpu_seconds / self.usual_search.cpu_seconds
            )
            self.ratios.append(f"{linker}: {ratio:.1f} times the cost of BS3 on amines")

    def first_run(self) -> None:
        cache = self.folder / "kernels"
        shutil.rmtree(cache, ignore_errors=True)
        first, later = (
            self.workflow(f"Workflow, {which} run", 1, self.fasta, XLINKFLOW_KERNEL_CACHE=str(cache))
            for which in ("first-ever", "later")
        )
        self.ratios.append(f"First-ever run: {first.wall_seconds - later.wall_seconds:.0f} s longer")

    def preprocess(self) -> None:
        subprocess.run([sys.executable, "-m", "benchmarks.preprocess", self.folder / "hour"], check=True)

    def many_runs(self) -> None:
        subprocess.run([sys.executable, "-m", "benchmarks.validation_cost", self.folder / "many"], check=True)


def main() -> None:
    parts = ("peer", "scaling", "proteome", "linkers", "first_run", "preprocess", "many_runs")
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("study", type=Path)
    parser.add_argument("--proteome", type=Path)
    parser.add_argument("--kojak", type=Path)
    parser.add_argument("--spectra", type=int, default=20_000, help="the file is repeated to at least this many")
    parser.add_argument("--only", action="append", choices=parts)
    bench = Bench(parser.parse_args())
    run(bench.folder / "compile.log", sys.executable, "-c", COMPILE)
    print("| Work | Wall, s | CPU, s | Peak memory, MB | Spectra | Spectra per CPU-second |\n|---" + "|---:" * 5 + "|")
    for part in bench.options.only or parts:
        getattr(bench, part)()
    if peer_rate := bench.rates.pop(_PEER, None):
        bench.ratios += [
            f"{work}: {rate / peer_rate:,.0f} times the peer per CPU-second"
            for work, rate in bench.rates.items()
            if rate
        ]
    print("", *bench.ratios, sep="\n")


if __name__ == "__main__":
    main()

"""A simulated study on disk: spectra, FASTA, sample sheet, study file and truth."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from xlinkflow.chemistry.linkers import Linker, find_linkers
from xlinkflow.simulate.acquisition import acquire
from xlinkflow.simulate.contrast import change_truth, with_changes
from xlinkflow.simulate.molecules import make_molecules
from xlinkflow.simulate.proteome import Proteome, digest, homologue, random_sequences, write_fasta
from xlinkflow.simulate.settings import Simulation
from xlinkflow.simulate.signals import record
from xlinkflow.simulate.truth import FINDABLE_CROSSLINKS, describe_molecules, run_truth
from xlinkflow.spectra.write import write_mgf, write_mzml

CONDITIONS = ("control", "treated")
_HEADING = "# Simulated data: random proteins and computed spectra.\n"


def simulate_study(folder: Path, settings: Simulation) -> Path:
    """Writes the study and returns its study.yaml.

    `spectra_truth.tsv` says what every MS2 scan holds. `truth.tsv` has those of its rows that are crosslinks with both
    peptides in the FASTA file, and `case.yaml` what a working search should reach on them. With a `contrast`,
    `changes_truth.tsv` has each residue pair's change.
    """
    folder.mkdir(parents=True, exist_ok=True)
    linkers = [linker for name in settings.linkers for linker in find_linkers(name)]
    alkylated = not any(site.residue == "C" for linker in linkers for end in linker.ends for site in end.sites)
    rng = np.random.default_rng([settings.seed, 0])
    proteome = _write_proteins(folder, settings, alkylated, rng)
    molecules = make_molecules(proteome, linkers, settings, rng)
    crosslinks = _write_runs(folder, molecules, proteome, linkers, settings)

    study: dict[str, Any] = {"samples": "samples.tsv", "fasta": ["proteins.fasta"], "linkers": list(settings.linkers)}
    if settings.entrapment_proteins:
        study |= {"fasta": ["proteins.fasta", "entrapment.fasta"], "entrapment": ["entrapment.fasta"]}
    if not alkylated:
        study["modifications"] = {"fixed": []}
    if settings.format == "mgf":
        study["search"] = {"fragmentation": settings.activation}
    if settings.ion_trap:
        study["search"] = study.get("search", {}) | {"fragment_tolerance": "0.4 Da"}
    needs = {"accepted": f">= {crosslinks // 4}", "error_csms": "<= 0.03"} if crosslinks else {"accepted": "<= 2"}
    for name, content in {"case.yaml": {"truth": "truth.tsv", "needs": needs}, "study.yaml": study}.items():
        (folder / name).write_text(_HEADING + yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return folder / "study.yaml"


def _write_proteins(folder: Path, settings: Simulation, alkylated: bool, rng: np.random.Generator) -> Proteome:
    sample = random_sequences(2 * settings.proteins, settings.protein_length, rng)
    # Their own generator, so that the size of the database does not change the spectra.
    others = np.random.default_rng([settings.seed, 1])
    listed = sample[: settings.proteins] + random_sequences(settings.absent_proteins, settings.protein_length, others)
    relatives = np.random.default_rng([settings.seed, 4])
    for number in np.flatnonzero(relatives.random(len(listed) - 1) < settings.homologues) + 1:
        listed[number] = homologue(listed[relatives.integers(min(int(number), settings.proteins))], relatives)
    write_fasta(folder / "proteins.fasta", listed)
    if settings.entrapment_proteins:
        entrapment = random_sequences(settings.entrapment_proteins, settings.protein_length, others)
        write_fasta(folder / "entrapment.fasta", entrapment, len(listed))
    return digest(listed[: settings.proteins] + sample[settings.proteins :], settings.proteins, alkylated, rng)


def _write_runs(
    folder: Path, molecules: pd.DataFrame, proteome: Proteome, linkers: list[Linker], settings: Simulation
) -> int:
    """Returns the number of scans that hold a findable crosslink."""
    described = describe_molecules(molecules, proteome, linkers)
    if settings.contrast:
        molecules = with_changes(molecules, described, settings.contrast, np.random.default_rng([settings.seed, 3]))
        change_truth(molecules, described).to_csv(folder / "changes_truth.tsv", sep="\t", index=False)
    sheet, crosslinks = [], 0
    for number in range(settings.runs):
        condition, replicate = CONDITIONS[number % 2], number // 2 + 1
        name = f"{condition}_{replicate}"
        file_name = f"{name}.{settings.format}"
        sheet.append({"file": file_name, "run": name, "sample": name, "condition": condition, "replicate": replicate})

        rng = np.random.default_rng([settings.seed, 2, number])
        run = acquire(molecules, condition == "treated", settings, rng)
        batches = record(run, molecules, proteome, linkers, rng)
        if settings.format == "mzML":
            write_mzml(folder / file_name, batches)
        else:
            titled = ((s.assign(title=f"simulated {name} scan=" + s["scan"].astype("str")), p) for s, p in batches)
            write_mgf(folder / file_name, titled)

        truth = run_truth(name, run, described)
        findable = truth[truth["kind"].isin(FINDABLE_CROSSLINKS)]
        crosslinks += len(findable)
        for table_name, table in {"spectra_truth.tsv": truth, "truth.tsv": findable}.items():
            table.to_csv(folder / table_name, sep="\t", index=False, header=not number, mode="a" if number else "w")
    pd.DataFrame(sheet).to_csv(folder / "samples.tsv", sep="\t", index=False)
    return crosslinks

"""Areas of plain peptides in a finished study, against OpenMS' FeatureFinderIdentification on the same matches.

python -m benchmarks.quantify_openms RESULTS RUN.mzML...
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import pyopenms

from xlinkflow.quantify.results import read_quantities
from xlinkflow.study.samples import run_name
from xlinkflow.validate.results import read_results


def openms_areas(psms: pd.DataFrame, path: Path) -> pd.Series:
    """By ProForma and charge."""
    run, identifications, names = pyopenms.MSExperiment(), pyopenms.PeptideIdentificationList(), {}
    pyopenms.MzMLFile().load(str(path), run)
    for psm in psms.itertuples():
        sequence = pyopenms.AASequence.fromString(psm.proforma.replace("[", "(").replace("]", ")"))
        names[sequence.toString()] = psm.proforma
        identification = pyopenms.PeptideIdentification()
        identification.setRT(psm.rt_seconds)
        identification.setMZ(psm.calculated_mz)
        identification.setHits([pyopenms.PeptideHit(psm.score, 1, psm.charge, sequence)])
        identifications.push_back(identification)
    finder, features = pyopenms.FeatureFinderIdentificationAlgorithm(), pyopenms.FeatureMap()
    finder.setMSData(run)
    finder.run(identifications, [pyopenms.ProteinIdentification()], features)
    areas = {}
    for feature in features:
        sequence = feature.getPeptideIdentifications()[0].getHits()[0].getSequence().toString()
        areas[names[sequence], feature.getCharge()] = feature.getIntensity()
    return pd.Series(areas).rename_axis(["proforma", "charge"])


def agreement(both: pd.DataFrame) -> str:
    difference = both["ours"] - both["openms"]
    scatter = (difference - difference.median()).abs().median()
    return f"{len(both)} ions, r = {both['ours'].corr(both['openms']):.3f}, median deviation {scatter:.2f} in log2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("runs", type=Path, nargs="+")
    options = parser.parse_args()
    psms, ions = read_results(options.results).psms, read_quantities(options.results).ions
    psms, ions = psms[psms["accepted"] & (psms["kind"] == "linear")], ions.astype({"proforma": "str"})
    areas = {}
    for path in options.runs:
        name = run_name(path)
        ours = ions[ions["run"] == name].groupby(["proforma", "charge"])["area"].sum()
        both = pd.DataFrame({"ours": ours, "openms": openms_areas(psms[psms["run"] == name], path)})
        areas[name] = np.log2(both[(both > 0).all(axis=1)])
    for name, both in areas.items():
        print(f"{name}: {agreement(both)}")
    first, *others = areas
    for name in others:
        print(f"{name} over {first}: {agreement((areas[name] - areas[first]).dropna())}")


if __name__ == "__main__":
    main()

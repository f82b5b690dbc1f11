"""Prints pyopenms' b and y ions of a crosslink: pyopenms_ions.py PRECURSOR_MASS PEPTIDE:SITE PEPTIDE:SITE"""

import json
import sys

import pyopenms

generator, spectrum = pyopenms.TheoreticalSpectrumGeneratorXLMS(), pyopenms.MSSpectrum()
settings = generator.getParameters()
for name in ("a_ions", "precursor_peaks", "k_linked_ions", "losses", "isotopes"):
    settings.setValue(f"add_{name}", "false")
generator.setParameters(settings)
for is_alpha, argument in zip((True, False), sys.argv[2:], strict=True):
    sequence, site = argument.split(":")
    peptide = pyopenms.AASequence.fromString(sequence)
    generator.getLinearIonSpectrum(spectrum, peptide, int(site) - 1, is_alpha, 1, 0)
    generator.getXLinkIonSpectrum(spectrum, peptide, int(site) - 1, float(sys.argv[1]), is_alpha, 2, 2, 0)
print(json.dumps([peak.getMZ() for peak in spectrum]))

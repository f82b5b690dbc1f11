"""Small spectrum files, written without the product's writers."""

import base64
import zlib

import numpy as np

MGF = """\
BEGIN IONS
TITLE=run.7.7.3
PEPMASS=500.25 1000.5
CHARGE=3+
RTINSECONDS=61.5
100.5 10.0
200.25 20.5
END IONS
BEGIN IONS
TITLE=run.9.9.4
PEPMASS=600.75
CHARGE=4+
RTINSECONDS=62.5
150.5 5.0
END IONS
"""
MS2 = """\
H\tExtractor\tnone
S\t7\t7\t500.6
I\tRTime\t1.5
I\tActivationType\tETD
Z\t2\t999.492723533
100.5 10
200.25 20.5
S\t9\t9\t600.75
150.5 5
"""


def cv(number, value="", extra=""):
    return f'<cvParam cvRef="MS" accession="MS:{number}" name="term" value="{value}" {extra}/>'


def array(kind, values, dtype="<f8", compress=False):
    data = np.array(values, dtype).tobytes()
    number_type = {"<f8": 1000523, "<f4": 1000521, "<i4": 1000519}[dtype]
    text = base64.b64encode(zlib.compress(data) if compress else data).decode()
    terms = cv(kind) + cv(number_type) + cv(1000574 if compress else 1000576)
    return f"<binaryDataArray>{terms}<binary>{text}</binary></binaryDataArray>"


def precursor(mz=500.25, ion="", activation="", parent="", window=""):
    reference = f' spectrumRef="{parent}"' if parent else ""
    return (
        f"<precursor{reference}><isolationWindow>{window}</isolationWindow><selectedIonList><selectedIon>"
        f"{cv(1000744, mz)}{ion}</selectedIon></selectedIonList><activation>{activation}</activation></precursor>"
    )


def spectrum(name="scan=1", level=2, params="", scan="", precursors=None, arrays=None, scan_attributes=""):
    precursors = (precursor() if level > 1 else "") if precursors is None else precursors
    arrays = array(1000514, [100.5, 200.25]) + array(1000515, [10, 20.5]) if arrays is None else arrays
    return (
        f'<spectrum id="{name}" index="0">{cv(1000511, level)}{params}<scanList><scan {scan_attributes}>{scan}</scan>'
        f"</scanList><precursorList>{precursors}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum>\n"
    )


def mzml(*spectra, head=""):
    return (
        f'<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml">{head}'
        f'<run defaultInstrumentConfigurationRef="first"><spectrumList>\n{"".join(spectra)}'
        "</spectrumList></run></mzML>\n"
    )


def _mzxml_peaks(*values):
    text = base64.b64encode(np.array(values, ">f4").tobytes()).decode()
    return f'<peaks precision="32" pairOrder="m/z-int">{text}</peaks>'


NESTED_MZXML = f"""\
<?xml version="1.0"?>
<mzXML xmlns="http://sashimi.sourceforge.net/schema_revision/mzXML_2.0"><msRun>
<msInstrument><msMassAnalyzer category="msMassAnalyzer" value="Ion Trap"/></msInstrument>
<scan num="5" msLevel="1" retentionTime="PT1M30S">{_mzxml_peaks(500.25, 9)}
<scan num="6" msLevel="2" retentionTime="PT91.5S">
<precursorMz precursorIntensity="9" possibleCharges="2,3" activationMethod="ETD+SA"> 500.25 </precursorMz>
{_mzxml_peaks(100.5, 10, 200.25, 20.5)}</scan>
</scan>
<scan num="7" msLevel="1" retentionTime="PT92S"><peaks precision="32"/></scan>
</msRun></mzXML>
"""

import base64
import gzip
import zlib

import numpy as np
import pytest
from spectra.documents import NESTED_MZXML, array, cv, mzml, precursor, spectrum

from xlinkflow.chemistry.fragmentation import Activation
from xlinkflow.errors import InputError
from xlinkflow.spectra import xmlstream

PEAKS = [[0, 2], [100.5, 200.25], [10, 20.5]]


def as_lists(store):
    return [values.tolist() for values in store.all_peaks]


def filter_string(text):
    return cv(1000512, text)


def seconds(value):
    return cv(1000016, value, 'unitAccession="UO:0000010"')


def test_the_barest_spectrum(read):
    store = read(mzml(spectrum("sample=1 cycle=4")))
    row = store.scans.iloc[0]
    assert (row.scan, row.title, row.charge_mask, row.activation, row.parent_index) == (
        -1,
        "sample=1 cycle=4",
        0,
        0,
        -1,
    )
    assert as_lists(store) == PEAKS
    assert store.record.figures["ms2_without_charge"] == 1


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("cp1252"),
        lambda text: "\r\n " + text,
        lambda text: text.replace(' xmlns="http://psi.hupo.org/ms/mzml"', ""),
        lambda text: text.replace("><", "><!-- note --><"),
    ],
)
def test_ways_of_saving(read, saved):
    store = read(saved(mzml(spectrum("file=Müller"))))
    assert (store.scans.title[0], as_lists(store)) == ("file=Müller", PEAKS)


def test_array_types_order_and_shared_parameters(read):
    groups = f'<referenceableParamGroupList><referenceableParamGroup id="g">{cv(1000514)}</referenceableParamGroup>'
    mz = array(1000514, [200.25, 100.5], "<f4", compress=True).replace(
        cv(1000514), '<referenceableParamGroupRef ref="g"/>'
    )
    arrays = array(1000515, [20, 10], "<i4") + array(1000516, [1, 1]) + mz
    store = read(mzml(spectrum(arrays=arrays), spectrum(arrays=""), head=groups + "</referenceableParamGroupList>"))
    assert as_lists(store) == [[0, 2, 2], [100.5, 200.25], [10, 20]]


@pytest.mark.parametrize(
    ("method", "plain", "zipped"), [("linear", 1002312, 1002746), ("pic", 1002313, 1002747), ("slof", 1002314, 1002748)]
)
def test_numpress(read, method, plain, zipped):
    import pyopenms

    config = pyopenms.NumpressConfig()
    config.setCompression(method)
    config.estimate_fixed_point = True
    values = [100.0, 250.0, 251.0, 9000.0]
    packed = base64.b64decode(pyopenms.MSNumpressCoder().encodeNP(values, False, config))

    def document(terms, data):
        numpress = (
            f"<binaryDataArray>{cv(1000515)}{terms}<binary>{base64.b64encode(data).decode()}</binary></binaryDataArray>"
        )
        return mzml(spectrum(arrays=array(1000514, [1, 2, 3, 4]) + numpress))

    squeezed = zlib.compress(packed)
    for terms, data in ((cv(plain), packed), (cv(zipped), squeezed), (cv(plain) + cv(1000574), squeezed)):
        assert read(document(terms, data)).all_peaks.intensity == pytest.approx(values, rel=1e-3)
    with pytest.raises(InputError, match="scan=1"):
        read(document(cv(plain), packed[:3]))


def test_times_and_scan_numbers(read):
    store = read(
        mzml(
            spectrum(
                "controllerType=0 controllerNumber=1 scan=12", scan=cv(1000016, 1.5, 'unitAccession="UO:0000031"')
            ),
            spectrum("scanId=13", scan=seconds(91)),
            spectrum("merged=1 frame=2 scan=400", scan=cv(1000016, 2, 'unitName="minute"')),
            spectrum("index=3", scan=cv(1000016, 121)),
        )
    )
    assert store.scans.rt_seconds.tolist() == [90, 91, 120, 121]
    assert store.scans.scan.tolist() == [12, 13, -1, -1]
    assert "1 scan times have no known unit" in store.record.warnings[0]


@pytest.mark.parametrize(
    ("terms", "text", "expected"),
    [
        ([1000422], "", "HCD"),
        ([1000133], "", "CID"),
        ([1000598], "", "ETD"),
        ([1000598, 1002678], "", "EThcD"),
        ([1002631], "", "EThcD"),
        ([1000598, 1002679], "", "ETciD"),
        ([1003246], "", "UNKNOWN"),
        ([1000598], "FTMS + c NSI d sa Full ms2 665.6913@etd54.00@hcd20.00 [100.00-2000.00]", "EThcD"),
        ([], "FTMS + c NSI d sa Full ms2 665,6913@etd54,00@cid20,00 [100,00-2000,00]", "ETciD"),
        ([1000598], "ITMS + c NSI d sa Full ms2 665.69@etd100.00 [50.00-2000.00]", "ETciD"),
        ([1000598, 1002678], "FTMS + c NSI d sa Full ms2 665.69@etd100.00 [50.00-2000.00]", "EThcD"),
    ],
)
def test_activation(read, terms, text, expected):
    store = read(mzml(spectrum(scan=filter_string(text), precursors=precursor(activation="".join(map(cv, terms))))))
    assert store.scans.activation[0] == Activation[expected]


def test_analyser_profile_and_charges(read):
    head = "".join(
        f'<instrumentConfiguration id="{name}"><analyzer>{terms}</analyzer></instrumentConfiguration>'
        for name, terms in (("first", cv(1000083)), ("hybrid", cv(1000083) + cv(1000484)))
    )
    scans = read(
        mzml(
            spectrum(params=cv(1000128), precursors=precursor(ion=cv(1000633, 3) + cv(1000633, 4))),
            spectrum(scan_attributes='instrumentConfigurationRef="hybrid"', precursors=precursor(ion=cv(1000041, 5))),
            spectrum(scan=filter_string("FTMS + p NSI d Full ms2 500.25@hcd30.00"), params=cv(1000127)),
            spectrum(level=1, params=cv(1000804)),
            head=head,
        )
    ).scans
    assert scans.ion_trap.tolist()[:3] == [True, False, False]
    assert scans.profile.tolist()[:3] == [True, False, False]
    assert scans.charge_mask.tolist() == [0b11000, 0b100000, 0, 0]
    assert scans.ms_level.tolist() == [2, 2, 2, 0]


def test_parents_go_by_time_and_faims_voltage(read):
    scans = read(
        mzml(
            spectrum("scan=1", 1, cv(1001581, -45), seconds(1)),
            spectrum("scan=2", 1, scan=seconds(2) + filter_string("FTMS + p NSI cv=-60.00 Full ms")),
            spectrum("scan=9", 1, cv(1001581, -45), seconds(9)),
            spectrum("scan=3", 2, cv(1001581, -45), seconds(3)),
            spectrum("scan=4", 2, scan=seconds(4) + cv(1001581, -60)),
        )
    ).scans
    assert scans.faims_volts.tolist() == [-45, -60, -45, -45, -60]
    assert scans.parent_index.tolist() == [-1, -1, -1, 0, 1]


def test_ms3_parents(read):
    store = read(
        mzml(
            spectrum("scan=1", 1),
            spectrum("scan=2", precursors=precursor(860.39)),
            spectrum("scan=3", precursors=precursor(765.84, parent="scan=2")),
            spectrum("scan=4", 3, precursors=precursor(860.39, parent="scan=1") + precursor(700, parent="scan=2")),
            spectrum("scan=5", 3, scan=filter_string("ITMS + c NSI Full ms3 860.89@cid25.00 500.25@hcd30.00")),
            spectrum("scan=6", 3),
            spectrum("scan=7", 3, precursors=precursor(parent="scan=99")),
        )
    )
    assert store.scans.parent_index.tolist() == [-1, 0, 0, 1, 1, 2, -1]
    assert store.scans.precursor_mz[3] == 700
    assert "1 MS3 scans have no MS2 parent" in store.record.warnings[0]


def cycling(targets, half_width=None, ion=""):
    window = cv(1000828, half_width) + cv(1000829, half_width) if half_width else ""
    return mzml(*(spectrum(precursors=precursor(mz, ion, window=window)) for mz in list(targets) * 4))


def test_dia_is_refused_and_repeated_precursors_are_not(read):
    irregular = [412.3, 450.1, 502.8, 511.2, 640.9, 700.4, 703.3, 890.5, 950.2]
    for dia in (cycling(irregular, 6, cv(1000041, 2)), cycling(range(400, 440, 2)), cycling([600], 200)):
        with pytest.raises(InputError, match="data-independent"):
            read(dia)
    assert len(read(cycling(irregular, 0.8)).scans) == 36


LAUGHS = '<!DOCTYPE mzML [<!ENTITY a "aaaaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;">]>\n<mzML '


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mzml(spectrum())[:-60], "cut off or damaged.*line 3"),
        (mzml(), "holds no spectra"),
        (mzml(spectrum(level=1)), "1 spectra, but no MS2 scan"),
        (mzml(spectrum("&b;")).replace("<mzML ", LAUGHS), "XML entities"),
        (NESTED_MZXML.replace("<mzXML ", '<!DOCTYPE mzXML SYSTEM "beside.dtd"><mzXML '), "DOCTYPE"),
        (mzml(spectrum(arrays=array(1000514, [1, 2]) + array(1000515, [1]))), "'scan=1': it has 2 m/z values and 1"),
        (mzml(spectrum()).replace("MS:1000576", "MS:1000574"), "'scan=1': a peak array is damaged"),
        (mzml(spectrum()).replace('1000576" name="term', '1003780" name="zstd compression'), "use 'zstd compression'"),
        (NESTED_MZXML.replace("PT91.5S", "soon"), "scan 6: 'soon' is no retention time"),
    ],
)
def test_mistakes_name_their_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_limits_on_arrays_and_elements(read, monkeypatch):
    with pytest.raises(InputError, match="over 5,000,000 peaks"):
        read(mzml(spectrum(arrays=array(1000514, np.zeros(10_000_001), compress=True))))
    monkeypatch.setattr(xmlstream, "MAX_ELEMENT_BYTES", 10**6)
    with pytest.raises(InputError, match="XML element of over 1 MB"):
        read(mzml(spectrum(params=" " * 3 * 10**6)))


def test_nested_mzxml_keeps_file_order(read):
    store = read(NESTED_MZXML)
    columns = ["scan", "ms_level", "rt_seconds", "parent_index", "charge_mask", "activation", "ion_trap"]
    assert store.scans[columns].to_numpy().tolist() == [
        [5, 1, 90, -1, 0, 0, True],
        [6, 2, 91.5, 0, 0b1100, Activation.ETciD, True],
        [7, 1, 92, -1, 0, 0, True],
    ]
    assert as_lists(store) == [[0, 1, 3, 3], [500.25, 100.5, 200.25], [9, 10, 20.5]]


def test_a_bruker_folder_says_how_to_convert_it(read, tmp_path):
    (tmp_path / "run.d").mkdir()
    with pytest.raises(InputError, match=r"Bruker.*msconvert --mzML --combineIonMobilitySpectra"):
        read(tmp_path / "run.d")

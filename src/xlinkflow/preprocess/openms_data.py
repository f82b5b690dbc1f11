"""Between our tables and OpenMS' containers."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyopenms

from xlinkflow.preprocess.files import table_schema
from xlinkflow.preprocess.stretches import Stretch


def as_experiment(stretch: Stretch) -> pyopenms.MSExperiment:
    pyopenms.OpenMSBuildInfo.setOpenMPNumThreads(1)  # or the order of features could depend on the machine
    peaks, run = stretch.peaks, pyopenms.MSExperiment()
    for rt_seconds, start, stop in zip(stretch.rt_seconds, peaks.offsets[:-1], peaks.offsets[1:], strict=True):
        scan = pyopenms.MSSpectrum()
        scan.setMSLevel(1)
        scan.setRT(float(rt_seconds))
        scan.set_peaks((peaks.mz[start:stop], peaks.intensity[start:stop]))
        run.addSpectrum(scan)
    return run


def parameters_of(algorithm: Any, values: dict[str, Any]) -> pyopenms.Param:
    parameters = algorithm.getDefaults()
    for name, value in values.items():
        parameters.setValue(name, value)
    return parameters


def as_table(features: pyopenms.FeatureMap, faims_volts: float) -> pd.DataFrame:
    rows = []
    for feature in features:
        points = feature.getConvexHull().getHullPointsNPY()
        described = (feature.getMZ(), feature.getCharge(), feature.getRT(), feature.getIntensity())
        rows.append((*described, *points.min(axis=0), *points.max(axis=0), faims_volts))
    names = table_schema("features").names
    return pd.DataFrame(np.reshape(rows, (-1, len(names))), columns=names)


def as_feature_map(table: pd.DataFrame) -> pyopenms.FeatureMap:
    features = pyopenms.FeatureMap()
    rows: Iterable[Any] = table.itertuples(index=False)
    for number, row in enumerate(rows, 1):
        feature, box = pyopenms.Feature(), pyopenms.ConvexHull2D()
        feature.setUniqueId(number)
        feature.setMZ(row.mz)
        feature.setCharge(row.charge)
        feature.setRT(row.rt_seconds)
        feature.setIntensity(row.intensity)
        for rt_seconds in (row.first_seconds, row.last_seconds):
            box.addPointXY(rt_seconds, row.lowest_mz)
            box.addPointXY(rt_seconds, row.highest_mz)
        feature.setConvexHulls([box])
        if math.isfinite(row.faims_volts):
            feature.setMetaValue("FAIMS_CV", row.faims_volts)
        features.push_back(feature)
    return features


def write_feature_xml(table: pd.DataFrame, path: Path) -> None:
    features = as_feature_map(table)
    features.setUniqueId(1)  # else OpenMS draws one at random
    pyopenms.FeatureXMLFile().store(str(path), features)

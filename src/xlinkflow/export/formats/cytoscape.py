"""The network of accepted PPIs as GraphML, which Cytoscape opens with File > Import > Network from File."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from xlinkflow.analysis import Analysis
from xlinkflow.cells import rows
from xlinkflow.export.text import element, xml_text
from xlinkflow.records import StepRecord
from xlinkflow.validate.names import protein_labels

_NODE_KEYS = {"name": "string", "accessions": "string", "protein_name": "string", "length": "int", "self_links": "int"}
_EDGE_KEYS = {"residue_pairs": "int", "csms": "int", "runs": "int", "score": "double", "q_value": "double"}


def write(analysis: Analysis, folder: Path) -> StepRecord:
    """A node is a protein, or a group that the links cannot tell apart. Proteins with only self links stand alone."""
    ppis, links = (table[table["accepted"]] for table in (analysis.results.ppis, analysis.results.residue_pairs))
    within = (set(a.split(";")) & set(b.split(";")) for a, b in rows(links, "proteins_a proteins_b"))
    self_links = Counter(accession for accessions in within for accession in accessions)
    groups = {*ppis["proteins_a"], *ppis["proteins_b"]}
    groups |= set(self_links) - {accession for group in groups for accession in group.split(";")}
    ids = {group: f"n{number}" for number, group in enumerate(sorted(groups))}
    accessions = [group.split(";")[0] for group in ids]
    proteins = analysis.proteins[["name", "sequence"]].join(protein_labels(analysis.proteins)).loc[accessions]

    nodes = []
    for (group, node), accession, first in zip(ids.items(), accessions, proteins.to_dict("records"), strict=True):
        values = {
            "name": first["genes"] or first["name"] or accession,
            "accessions": group,
            "protein_name": first["protein_names"],
            "length": len(first["sequence"]),
            "self_links": self_links[accession],
        }
        nodes.append(element("node", *_data(values, _NODE_KEYS), id=node))
    edges = [
        element("edge", *_data(ppi, _EDGE_KEYS), source=ids[ppi["proteins_a"]], target=ids[ppi["proteins_b"]])
        for ppi in ppis[["proteins_a", "proteins_b", *_EDGE_KEYS]].to_dict("records")
    ]
    keys = [
        element("key", id=name, **{"for": owner, "attr.name": name, "attr.type": kind})
        for owner, kinds in (("node", _NODE_KEYS), ("edge", _EDGE_KEYS))
        for name, kind in kinds.items()
    ]
    graph = element("graph", *nodes, *edges, id="crosslinks", edgedefault="undirected")
    document = element("graphml", *keys, graph, xmlns="http://graphml.graphdrawing.org/xmlns")
    (folder / "network.graphml").write_text(f'<?xml version="1.0" encoding="UTF-8"?>\n{document}', encoding="utf-8")
    return StepRecord("cytoscape", figures={"nodes": len(nodes), "edges": len(edges)})


def _data(values: Mapping[Any, Any], keys: Mapping[str, str]) -> list[str]:
    return [element("data", xml_text(values[key]), key=key) for key in keys]

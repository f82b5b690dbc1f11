import networkx
from analyses import MARKUP

from xlinkflow.export.registry import write_export


def test_networkx_reads_the_accepted_ppis(analysis):
    write_export("cytoscape", analysis)
    graph = networkx.read_graphml(analysis.folder / "exports/cytoscape/network.graphml")
    accessions = dict(graph.nodes(data="accessions"))
    edges = {frozenset((accessions[a], accessions[b])): data for a, b, data in graph.edges(data=True)}
    ppis = analysis.results.ppis.load().query("accepted")
    assert len(edges) == len(ppis) > 2 and not graph.is_directed()
    for ppi in ppis.itertuples():
        edge = edges[frozenset((ppi.proteins_a, ppi.proteins_b))]
        assert (edge["csms"], edge["q_value"]) == (ppi.csms, ppi.q_value)
    [node] = [data for _, data in graph.nodes(data=True) if data["accessions"] == MARKUP]
    own = analysis.results.residue_pairs.load().query("accepted and proteins_a == @MARKUP and proteins_b == @MARKUP")
    assert (node["name"], node["self_links"]) == (MARKUP, len(own))

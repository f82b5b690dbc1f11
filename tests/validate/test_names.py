import pandas as pd
from analyses import simulated

from xlinkflow.validate.names import naming, protein_labels


def test_labels_come_from_uniprot_and_from_plain_descriptions():
    descriptions = ["Albumin; long OS=Homo sapiens OX=9606 GN=ALB PE=1", "my DESIGN=2 construct", "", "GN=x"]
    labels = protein_labels(pd.DataFrame({"description": descriptions}))
    assert labels["genes"].tolist() == ["ALB", "", "", "x"]
    assert labels["protein_names"].tolist() == ["Albumin, long", "my DESIGN=2 construct", "", ""]


def test_each_protein_of_a_row_gets_its_gene_and_its_residue(tmp_path_factory):
    analysis = simulated(tmp_path_factory)
    proteins = analysis.proteins.reset_index()
    proteins["description"] = [f"Name OS=None GN=g{accession}" for accession in proteins["accession"]]
    csms = naming(proteins)("csms", analysis.results.csms.load())
    assert csms["proteins_a"].str.contains(";").any() and csms["decoy_b"].any()
    for csm in csms.to_dict("records"):
        for side in "ab":
            letter = csm[f"peptide_{side}"][csm[f"site_{side}"] - 1]
            assert csm[f"residues_{side}"].split(";") == [letter + at for at in csm[f"positions_{side}"].split(";")]
            assert csm[f"genes_{side}"] == "g" + csm[f"proteins_{side}"].replace(";", ";g")

    links = analysis.results.residue_pairs.load()
    assert set(naming(proteins.assign(description=""))("residue_pairs", links)["genes_a"]) == {""}
    assert "residues_b" in naming(proteins)("residue_pairs", links.head(0))

import pandas as pd

from xlinkflow.pipeline.finish.comparison import changed_links


def links(*rows):
    columns = ["proteins_a", "positions_a", "proteins_b", "positions_b", "accepted"]
    return pd.DataFrame(rows, columns=columns).assign(link_class="self", csms=1, q_value=0.001)


def test_a_variant_gains_and_loses_links_whichever_end_comes_first():
    main = links(("P", "1", "Q", "2", True), ("P", "3", "P", "9", True), ("P", "5", "P", "7", False))
    variant = links(("Q", "2", "P", "1", True), ("P", "3", "P", "9", False), ("P", "5", "P", "7", True))
    assert changed_links(main, variant)[["change", "positions_a"]].to_numpy().tolist() == [
        ["gained", "5"],
        ["lost", "3"],
    ]
    assert changed_links(main, main).empty
    assert changed_links(main, main.assign(accepted=False))["change"].tolist() == ["lost", "lost"]

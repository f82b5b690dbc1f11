"""From matches to results with a known error rate: rescoring, FDR and aggregation."""

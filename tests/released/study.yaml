# Simulated data: random proteins and computed spectra.
samples: samples.tsv
fasta:
- proteins.fasta
linkers:
- DSS
fdr: {csm: 5%, peptide_pair: 5%, residue_pair: 5%, ppi: 20%}
variants:
  envelope: {steps.precursors: envelope}

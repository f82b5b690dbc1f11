# Every setting of a study, with its default. Only spectra (or samples), fasta and linkers are required.
# Paths are relative to the study file. Written from the study model by `make generated`.

spectra: [] # Spectrum files or patterns: mzML, MGF, mzXML, MS2, Thermo RAW or timsTOF .d
samples: null # A sample sheet (text or .xlsx) or SDRF file, in place of spectra
runs: [] # A sample sheet's rows written out here, each with at least a name and a path
fasta: [] # Protein sequences; the workflow makes its own decoys
entrapment: [] # FASTA files of proteins that cannot be in the sample, to measure the real error
contaminants: [] # FASTA files of contaminants, which are searched too, and flagged in the tables
labels: [none] # The forms in which every protein occurs: none, 15N, or both for a mixture
linkers: [] # Preset names (see `xlinkflow linkers`) or definitions; auto takes it from the spectra
structures: [] # PDB or mmCIF files to measure the links on
output: results # The result folder
exports: [mzidentml, xiview, xifdr, chimerax, pymol, cytoscape, formaldehyde, msstats] # Formats to write for other programs
skip_unreadable: false # Go on without a spectrum file that cannot be read

download: # Public spectra and proteins to fetch
  pride: [] # PRIDE projects, each with accession and files
  urls: [] # Addresses of spectrum or FASTA files
  uniprot: [] # UniProt proteomes or proteins to add to the FASTA files
  attempts: 6 # Tries in a row that may bring nothing new
  pride_api: 'https://www.ebi.ac.uk/pride/ws/archive/v3' # PRIDE, or a mirror
  uniprot_api: 'https://rest.uniprot.org' # UniProt, or a mirror

digestion: # How proteins were cut
  enzyme: trypsin # An enzyme, a list of enzymes used together, or a rule such as '[KR]|{P}'
  specificity: full # semi lets one end of a peptide lie anywhere
  missed_cleavages: 2 # Most sites left uncut in a peptide; a linked lysine counts
  min_length: 5 # Fewest residues in a peptide
  max_length: 50 # Most residues in a peptide

modifications: # Modifications other than the linker
  fixed: [Carbamidomethyl (C)] # On every such site: a Unimod name, formula or mass, then the sites
  variable: [Oxidation (M)] # Tried both on and off each such site
  max_variable: 2 # Most variable ones on a peptide
  mono_links_on_crosslinks: false # Also let crosslinked peptides carry mono-links

search: # The crosslink search
  precursor_tolerance: 10 ppm # Largest precursor error after calibration, in ppm or Da
  fragment_tolerance: 20 ppm # Largest fragment error; ion-trap scans need Da, such as 0.3 Da
  ms3_ion_trap_tolerance: 0.4 Da # Largest fragment error in MS3 scans from an ion trap
  max_isotope_error: 4 # The true precursor may be up to this many isotope peaks lighter
  fragmentation: auto # auto reads each scan's method from the file
  enrichment_18o: 0.0 # 18O atom excess of the digest, 0 to 1
  exhaustive: false # Score every pair that fits the mass; for small databases
  top_peptides: 10 # First peptides for which partners are sought
  first_peptide_cutoff: 0.25 # Share of the best first peptide's score that another needs to be kept
  second_peptide_cutoff: 0.0 # Share of the best partner's index hits that another needs to be scored
  second_matches: true # Also search the strongest other MS1 feature in each scan's isolation window
  internal_ions: false # Credit fragments that come from two backbone cleavages
  exclude_y1: false # Give y1 ions no credit
  formaldehyde: # Grades and filters for links with no fixed site
    filter: false # Apply these limits as the Formaldehyde XL Analyzer does; otherwise they only grade
    linear_min_ratio: 0.5 # A linear peptide with more fragments per residue wins
    linear_min_fragments: 9 # ... provided it has this many fragments
    min_fragments: 11 # Fewest fragments on each crosslinked peptide
    min_peptide_ratio: 0.3 # Fragments per residue that each peptide must exceed
    min_pair_ratio: 0.3 # Fragments per residue that the pair must exceed
    min_streak: 3 # Consecutive fragments that each peptide must exceed

steps: # The method of each step; one that cannot apply is skipped
  centroid: openms # Peak picking of profile scans: openms | none
  features: hills # Isotope envelopes that elute in the MS1 scans: hills | biosaur | openms | none
  precursors: openms # Monoisotopic peak, missing charge and intensity from MS1: openms | envelope | none
  mass_range: ms1 # Try only the isotope errors that the MS1 peaks allow: ms1 | none
  calibration: forest # Correction of systematic mass error: forest | offset | none
  peak_filter: top_n # Removal of weak fragment peaks: top_n | window_mower | none
  rescoring: percolator # The final score of a match: percolator (logistic on small studies) | logistic | clam | none
  diagnosis: trials # Look for wrong settings in a sample of the spectra: trials | none

tool: # Your own program from mzML to mzML, run before the steps
  command: null # Run on each run, with no shell: {input} in, {output} (= {output_dir}/{output_name}) out
  folder: . # The folder in which the command runs

precursors: # Precursor correction and mass range
  min_charge: 2 # Lowest charge tried where the file gives none
  max_charge: 7 # Highest charge tried where the file gives none
  ms1_tolerance_ppm: 10.0 # How far one ion's m/z may differ between MS1 scans or isotope peaks

calibration: # Mass calibration
  first_search_ppm: 30.0 # Tolerances of the first search; it looks 3.5 times as far if that fails
  max_spectra: 2500 # Most spectra of a run that the first search looks at
  precursor_ppm: null # Known precursor error (measured - true); replaces the first search
  fragment_ppm: null # Known fragment error (measured - true); replaces the first search

peak_filter: # Removal of weak fragment peaks
  top_n: 500 # top_n: most intense peaks kept in a spectrum
  min_ratio: 0.001 # top_n: least intensity, as a share of the base peak
  window_mz: 100.0 # window_mower: width of a window
  peaks_per_window: 20 # window_mower: most intense peaks kept in a window

fdr: # False discovery rates
  csm: 0.01 # Largest q-value of an accepted crosslink spectrum match, as 0.01 or 1%
  peptide_pair: 0.01 # Largest q-value of an accepted peptide pair
  residue_pair: 0.01 # Largest q-value of an accepted residue pair
  ppi: 0.01 # Largest q-value of an accepted protein-protein interaction
  psm: 0.01 # Largest q-value of an accepted linear, mono-link or loop-link match
  estimator: tail # tail (decoy counts plus a model of their tail), plain ((TD - DD) / TT) or pooled (CRIMP's)

statistics: # From matches to links and interactions
  aggregation: best # A link's or PPI's score: best (its best match), quadrature (root sum of squares) or crimp
  ppi_score: links # links (between links alone) or composition (CRIMP's: also the evidence for both proteins)
  propagation: study # Favour proteins identified in other runs: study, condition (runs of one condition) or none
  seed: 1 # Seed of the rescorer's cross-validation folds

quantify: # Amounts of links, and their changes between conditions
  reference: '' # The condition that others are compared with; empty takes the first
  match_between_runs: true # Measure an ion in runs that did not identify it
  transfer_fdr: 0.01 # Share of wrong peaks among such transfers
  normalise: all # The ions on which the loading of runs is evened out: all | linear | none
  light: '' # Labelled pairs: the condition that carries the light form
  heavy: '' # Labelled pairs: the condition that carries the heavy form
  swapped: [] # Samples in which these two carry each other's label

distances: # Links on structures
  min_identity: 0.9 # Share of aligned residues that must be identical for a chain to count as a protein
  max_distance: null # C-alpha distance limit in angstroms for all links; empty takes each linker's own

report: # report.html
  title: '' # Heading of the report
  max_spectra: 4000 # Most annotated spectra to embed; each link's best comes first
  max_rows: 50000 # Most rows to embed from each table, best first

index: # The fragment index
  memory_mb: null # Memory that indexing and searching may use; by default what the machine has
  cache: null # A folder in which studies share their indexes

jobs: # How the work is cut up; the tables do not depend on it
  max_spectra: 50000 # A run with more MS2 scans is searched in several jobs
  max_threads: 8 # Most threads of one search job

variants: {} # Named sets of changed settings, run beside the study and compared in variants.tsv
provenance: null # Written by the workflow into provenance.yaml

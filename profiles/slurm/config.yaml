# Each rule derives its threads, memory and time from the size of its input. Copy this folder to add your site's
# slurm_account or slurm_partition under default-resources.
executor: slurm
jobs: 200
latency-wait: 60
retries: 1 # a second attempt asks for twice the memory and time
groups: # small steps that follow one another share a cluster job, and so do the last steps of the study
  centroid: prepare
  features: prepare
  precursors: prepare
  mass_range: prepare
  calibration: prepare
  peak_filter: prepare
  rescore: validate
  aggregate: validate
  fdr: validate
  quantify: finish
  structures: finish
  exports: finish
  compare: finish
  summary: finish
  report: finish

usage:
  mandatory-flags:
    desc: "`--configfile` names the study. The package must be installed beside Snakemake (`pip install .`)."
    flags: --configfile STUDY.yaml
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: false

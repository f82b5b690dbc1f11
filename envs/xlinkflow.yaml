# The pins of requirements.lock, for --sdm conda. Written by `make generated`.
# Jobs find xlinkflow itself where Snakemake is installed.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11.7
  - pip=23.2.1
  - pip:
      - "gemmi==0.7.5"
      - "jinja2==3.1.6"
      - "lxml==6.2.1"
      - "matplotlib==3.11.2"
      - "numba==0.68.1"
      - "numpy==2.4.6"
      - "openpyxl==3.1.5"
      - "opentfraw==3.1.0"
      - "pandas==3.1.2"
      - "psims==1.4.0"
      - "pyarrow==26.0.1"
      - "pydantic==2.14.4"
      - "pyopenms==3.6.0"
      - "pyteomics==5.0.2"
      - "pyyaml==6.0.5"
      - "requests==2.34.2"
      - "rich==15.0.0"
      - "scipy==1.17.1"
      - "snakemake==9.27.2"
      - "timsrust-pyo3==0.4.1"
      - "typer==0.29.5"
      - "urllib3==2.8.1"

# Python and make, for conda. `make` then installs the packages of pyproject.toml into it.
#   conda env create && conda activate lightsail && make book VENV="$CONDA_PREFIX"
name: lightsail
channels: [conda-forge]
dependencies:
  - python=3.11
  - make
  - pip

# The environment that `make` creates, for conda. The packages are listed in pyproject.toml.
#   conda env create && conda activate lightsail && make book VENV="$CONDA_PREFIX"
name: lightsail
channels: [conda-forge]
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[book,cluster,dev]

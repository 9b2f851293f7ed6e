# conda env create -f environment.yml && conda activate mimobc
# Untried: the project is tested with the .venv that make builds from the same pins.
name: mimobc
channels:
  - conda-forge
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.txt
      - -e .

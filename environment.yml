# conda env create -f environment.yml && conda activate mimobc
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

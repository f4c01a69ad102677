# micromamba create -f environment.yml (or conda env create), then activate velalign.
name: velalign
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - packaging<26  # pip would otherwise replace conda's, which Snakemake caps
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]

# How the Snakemake workflow catalog presents this workflow. config/README.md describes the config.
usage:
  mandatory-flags:
    desc: >-
      Jobs run in the Python that runs Snakemake, so install velalign there first, with
      `pip install` of this repository or from its environment.yml.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true

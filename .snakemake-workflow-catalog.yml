# How the Snakemake workflow catalog presents this workflow. config/README.md describes the config.
usage:
  mandatory-flags:
    desc: >-
      Jobs run in the Python that runs Snakemake, so first `pip install` this repository there.
      Then `velalign init .` takes the place of snakedeploy. If you do use snakedeploy, install the
      version that you deploy, and make the `configfile:` line of workflow/Snakefile name
      config/params.yaml.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true

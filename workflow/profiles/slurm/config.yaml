# snakemake --profile workflow/profiles/slurm
# Simulations and measurements are submitted, the short ones in batches. Fits, tables and figures
# run where Snakemake does. State your site's time limit under `cluster:` in config/params.yaml.
executor: slurm
jobs: 200
local-cores: 2
retries: 2  # a submission that saved some work does not count
keep-going: true
rerun-incomplete: true
latency-wait: 60
scheduler: greedy  # the default one dies on Apple silicon

# Set these if your site needs them. See docs/workflow.md.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

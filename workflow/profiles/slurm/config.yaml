# snakemake --profile workflow/profiles/slurm
# Simulations are submitted, each with memory and a time limit that follow from its size and grow
# with each attempt. Fits, tables and figures are small and run where Snakemake does.
executor: slurm
jobs: 200
local-cores: 2
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
scheduler: greedy  # the default one dies on Apple silicon

# Set these if your site needs them. See docs/workflow.md.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

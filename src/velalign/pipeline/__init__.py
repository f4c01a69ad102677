"""What joins the library to the workflow. Only `adapter` imports Snakemake."""

import gc

# Jobs and plans are short, and make little garbage. Looking for it would be a tenth of their time.
gc.set_threshold(50_000)

"""What joins the library to the workflow. It never imports snakemake."""

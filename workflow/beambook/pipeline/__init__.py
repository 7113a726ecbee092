"""The tasks that a config asks for, and where their results live. Free of Snakemake."""

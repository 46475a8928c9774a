"""All that Snakemake touches: the plan, the paths, fingerprints and the entry point of a job."""

"""Tables, figures and the report. They read records and nothing else."""

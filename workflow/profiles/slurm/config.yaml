# snakemake --profile workflow/profiles/slurm
# Downloads, tables and figures are local rules: they run on the submit host, which has the network.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
rerun-incomplete: true
# Threads, memory and run time come from the rules. Add what your cluster needs:
# default-resources:
#   slurm_account: ...
#   slurm_partition: ...

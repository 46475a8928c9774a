"""Run `snakemake --lint`, less the rule that asks every rule for a conda file.

Jobs run in Snakemake's own environment, because the plan fingerprints the code that they will use.
"""

from snakemake.cli import main
from snakemake.linting.rules import RuleLinter

del RuleLinter.lint_missing_software_definition
main(["--lint"])

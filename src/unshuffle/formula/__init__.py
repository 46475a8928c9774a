"""From a formula and tables or data frames to a problem, for Python and the command alike."""

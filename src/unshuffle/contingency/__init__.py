"""The statistics of a two-way table that is corrected for wrong links."""

"""What each subcommand of `unshuffle` does. `cli` holds their arguments."""

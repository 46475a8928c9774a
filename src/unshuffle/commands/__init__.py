"""One subcommand of `unshuffle` a file, each with its own flags."""

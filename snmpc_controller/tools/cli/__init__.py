"""The `snmpc` command: one small module for each subcommand, which imports what it needs when run."""

"""The `ledpanel` command: one module for each subcommand."""

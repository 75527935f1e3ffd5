"""The `intersection-pdip` command: a module for each of its subcommands."""

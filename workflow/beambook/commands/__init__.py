"""The subcommands. Each imports its numerics only when it runs, so that --help is quick."""

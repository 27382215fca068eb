"""The `diff_odom` command: a module for each subcommand, and the plots."""

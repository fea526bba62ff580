"""The command line: one file for each command, which takes arguments and prints text."""

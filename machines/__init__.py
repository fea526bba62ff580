"""The kinds of machine, one folder each."""

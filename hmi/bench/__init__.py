"""`mekik bench`. Each figure is measured in turn with its baseline."""

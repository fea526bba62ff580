"""What the commands build on: shared options, prompts, plots and plant files. No command."""

"""For developers only. Nothing here is installed with mekik."""

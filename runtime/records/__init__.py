"""What mekik keeps on disk."""

"""The design calculations, as `mekik size` and the panel offer them."""

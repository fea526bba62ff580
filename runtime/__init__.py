"""The part of mekik that knows no particular machine and no outside client."""

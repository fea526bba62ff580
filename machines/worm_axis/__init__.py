"""A rotary axis behind a worm gear, with an absolute encoder on its output."""

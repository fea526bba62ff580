"""A pallet shuttle in a deep rack lane, with either of two drive trains."""

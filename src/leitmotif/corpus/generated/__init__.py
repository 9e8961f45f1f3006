"""A corpus that is composed, performed and synthesised from a seed."""

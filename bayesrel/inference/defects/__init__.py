"""The model of defects that appear, then grow."""

"""A made-up market for the demo. Its files are also an example of every feed."""

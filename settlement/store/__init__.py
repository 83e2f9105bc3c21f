"""A store: its log, in a folder or a bucket, with its settings and its cache."""

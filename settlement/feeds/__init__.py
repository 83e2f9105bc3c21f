"""One declaration per feed, and the readers that turn files into typed rows."""

"""The public functions. They check arguments and hand the work on."""

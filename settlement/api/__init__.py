"""The public functions, and the steps that the DAGs call. They check arguments and hand the work on."""

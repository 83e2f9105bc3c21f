"""The steps that the commands, the DAGs and the Python API share."""

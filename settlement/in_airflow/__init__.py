"""What runs inside Airflow: the tasks that the DAGs share, and the console as a plugin."""

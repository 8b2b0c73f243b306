"""The jobs that join the harness, the fault seeder and the estimator."""

"""Each driver tells a `Session` where the runs of one kind of workload begin and end."""

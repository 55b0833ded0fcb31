"""Running subproblems: workers, clusters, checkpoints and parts, for any engine."""

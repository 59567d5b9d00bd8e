"""myopipe from Python: data in memory, and experiments on it that need no workspace, git or DVC."""

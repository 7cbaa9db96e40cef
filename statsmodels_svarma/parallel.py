"""Run your own tasks in the way that the package runs its own."""

from ._base.parallel import Checkpoint, Progress, run_tasks, spawn_seeds

__all__ = ["Checkpoint", "Progress", "run_tasks", "spawn_seeds"]

"""Running a job from end to end: tasks, checkpoints and the result folder."""

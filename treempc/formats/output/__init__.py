"""What is written that is no tree: a task's rows and summary, a clustering, an outline."""

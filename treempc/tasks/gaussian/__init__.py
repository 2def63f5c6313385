"""`gaussian`: `model` reads the columns, and `kalman` is the algebra. Start at `task`."""

"""`gaussian`: `model` reads the columns, and `scalar` and `kalman` are the algebra. See `task`."""

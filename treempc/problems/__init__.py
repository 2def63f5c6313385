"""The few kinds of dynamic program that tasks are written in."""

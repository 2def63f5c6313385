"""Checking many files. The command and the API both call `run.check_paths`.

demands      what is asked for
folders      finds the files
files        shares them among the machines
document     takes one of them through its checks
"""

"""Running a model file's commands, from Python and from the command line."""

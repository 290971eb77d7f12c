"""The general `stepper`, and a module for each row of the table in `planning.shortcuts`."""

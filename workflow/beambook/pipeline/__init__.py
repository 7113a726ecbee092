"""What a run needs around its rules: the frame of a script, the results folder, the console."""

"""The hook that registers the solver, and the .pth file that runs it as Python starts."""

"""The terminal. Each command is a module with `add_arguments` and `run`, or with a `main` of its own."""

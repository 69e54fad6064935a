"""What decides a run of a user's code: its source, its data and its libraries."""

"""What every layer may use. `heco.errors` stays outside: its name is in the ids of stored runs."""

"""Runs, their rounds and the enrolled meters, in SQLite or Postgres."""

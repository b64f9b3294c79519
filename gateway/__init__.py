"""The message gateway of a rail freight corridor's One-Stop-Shop."""

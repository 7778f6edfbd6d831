"""The reader of Battery Parameter eXchange files."""

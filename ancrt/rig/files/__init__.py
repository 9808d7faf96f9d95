"""What ancrt reads and writes."""

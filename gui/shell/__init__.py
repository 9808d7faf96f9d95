"""What surrounds the pages and is always in view."""

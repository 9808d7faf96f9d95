"""What the window shows and changes: the session, its files, and the view chosen."""

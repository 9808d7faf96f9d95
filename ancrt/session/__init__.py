"""The session, which the window, the command line and Python programs all drive."""

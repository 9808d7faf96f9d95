"""Where the trainer's process starts."""

from ancrt.following.worker import main

main()

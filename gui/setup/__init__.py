"""The Rig page: device, routing and control settings."""

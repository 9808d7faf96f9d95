"""The process in which the trainer follows the noise, and its client.

The process has low priority, and starts once the rig is open and calibrated. If it is still
loading, Start waits for it. One that hangs or dies is started again, from the center points that
the nodes have. A rig that is too large for half a core is solved less often, and a note gives the
interval once that is over 0.3 s. `calibration.trainer` has the method.
"""

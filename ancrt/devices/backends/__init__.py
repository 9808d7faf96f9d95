"""What calls the engine: a sound card or the virtual rig, in a process of its own.

PortAudio lives in a child process, on one thread. That is because stopping a stream hangs for good
once a JACK server has died, because the device list refreshes only in a new process, and because
ASIO wants one thread. The two processes talk through pipes, and share no memory.

The child exits when it is told to, when its pipe closes, or when its parent is gone. The parent
ends the child and reports the device lost when there has been no callback for 2.5 s, or no answer
for 4 s.
"""

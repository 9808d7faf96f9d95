"""A stand-in for the audio process, for virtual rigs that are off the clock.

Starting a process takes longer than most tests' whole run. This answers the same requests on the
same two threads, with copies of all that a pipe would copy.
"""

import os
import pickle
from concurrent.futures import Future, ThreadPoolExecutor

from ancrt.devices.backends.host import Host
from ancrt.devices.backends.pickling import pickled
from ancrt.devices.backends.process import AudioProcess, ProcessLost


class InProcess(AudioProcess):
    def __init__(self):
        self.host, self.pid, self._ended = Host(), os.getpid(), False
        self._threads = {urgent: ThreadPoolExecutor(1) for urgent in (False, True)}

    def submit(self, function, *args, urgent=False):
        if self._ended:
            lost = Future()
            lost.set_exception(ProcessLost("The audio process has ended."))
            return lost
        return self._threads[urgent].submit(self._answer, function, pickle.dumps(args))

    def close(self):
        self._ended = True
        for thread in self._threads.values():
            thread.shutdown(wait=False)

    kill = close

    def _answer(self, function, args):
        return pickle.loads(pickled(function(self.host, *pickle.loads(args))))

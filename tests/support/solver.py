"""A solver that misbehaves on request: solver.py MODE MARKER [SECONDS]."""

import ctypes
import os
import signal
import sys
import time

mode, seconds = sys.argv[1], float(sys.argv[3]) if len(sys.argv) > 3 else 1e9


def spin(seconds):
    start = time.process_time()
    while time.process_time() - start < seconds:
        pass


def child(detach=False, twice=False):
    if os.fork() == 0:
        if detach:
            os.setsid()
        if not (twice and os.fork()):
            spin(seconds)
        os._exit(0)


if mode == "spin":
    spin(seconds)
elif mode == "sleep":
    time.sleep(min(seconds, 600))
elif mode == "fork":
    child()
    child()
    os.wait()
    os.wait()
elif mode == "setsid":
    child(detach=True)
    os.wait()
elif mode == "daemon":
    child(detach=True, twice=True)
    time.sleep(min(3 * seconds + 0.3, 600))
elif mode == "abandon":
    child(detach=True, twice=True)
    os.wait()
elif mode == "everything":
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    for options in ((False, False), (True, False), (True, True)):
        if os.fork() == 0:
            if options[0]:
                os.setsid()
            if options[1] and os.fork():
                os._exit(0)
            break
    while True:
        print("x" * 1000, flush=True)
        time.sleep(0.05)
elif mode == "flood":
    while True:
        os.write(1, b"x" * 65536)
        os.write(2, b"y" * 65536)
elif mode == "segfault":
    print("s SATISFIABLE", flush=True)
    ctypes.string_at(0)
elif mode == "hog":
    memory = b"x" * (400 << 20)
    time.sleep(1)
elif mode == "parricide":
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(600)
else:
    print("no such mode", file=sys.stderr)
    sys.exit(3)

"""Imported only by the process that local workers are forked from, to set them all up."""

import signal

from groundwave._process import collect_garbage_less

signal.signal(signal.SIGINT, signal.SIG_IGN)  # the run decides what Ctrl-C means
collect_garbage_less()

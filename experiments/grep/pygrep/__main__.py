import os
import signal
import sys

from .program import run

if __name__ == "__main__":
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    status, output, errors = run(sys.argv[1:], sys.stdin.buffer.read)
    sys.stdout.buffer.write(output)
    sys.stderr.buffer.writelines(os.fsencode(f"pygrep: {error}\n") for error in errors)
    sys.exit(status)

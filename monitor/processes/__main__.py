"""What `ChildProcess` starts. Its arguments are its role, a socket's descriptor and a niceness."""

import os
import sys
from multiprocessing.connection import Connection

from .child import serve

if __name__ == "__main__":
    _role, descriptor, niceness = sys.argv[1:]
    os.nice(int(niceness))
    serve(Connection(int(descriptor)))

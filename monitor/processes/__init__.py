"""The one way to run work in another process: `ChildProcess(...).submit(slot, remote_job(function, ...), ...)`."""

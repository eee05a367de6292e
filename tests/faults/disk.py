"""A data folder whose disk can be filled."""

import resource
import subprocess
from contextlib import suppress


class Disk:
    """With `mounted` (which needs root) it is a small tmpfs that really fills.

    Without, the kernel refuses the process's writes through its file-size limit, as a quota would.
    """

    def __init__(self, process, mounted):
        self._process, self._mounted = process, mounted
        self.path = process.folder / "data"

    def __enter__(self):
        self.path.mkdir()
        if self._mounted:
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", self.path], check=True)
        return self

    def __exit__(self, *_):
        if self._mounted:
            subprocess.run(["umount", "--lazy", self.path], check=True)

    def fill(self):
        if self._mounted:
            with suppress(OSError), (self.path / "ballast").open("ab", buffering=0) as ballast:
                while ballast.write(bytes(1 << 20)):
                    pass
        else:
            self._limit(0)

    def free(self):
        if self._mounted:
            (self.path / "ballast").unlink(missing_ok=True)
        else:
            self._limit(resource.RLIM_INFINITY)

    def _limit(self, size):
        if self._process.running:
            resource.prlimit(self._process.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

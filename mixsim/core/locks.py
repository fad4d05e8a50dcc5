"""Find out whether a disk can lock files. Some network and cluster disks cannot."""

import errno
import sys
import tempfile
from pathlib import Path


def has_locks(folder: Path) -> bool:
    """Try both kinds of Unix lock on a temporary file in `folder`, and say whether they are supported."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            fcntl.lockf(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            fcntl.lockf(probe, fcntl.LOCK_UN)
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.EINVAL)
    return True

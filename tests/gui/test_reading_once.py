"""The process that first reads a file hands it to the one that makes the picture."""

import os

import numpy as np


def test_a_file_is_read_once_until_it_changes(user, tmp_path, monkeypatch):
    def write(sign):
        path.write_text("t,x\n" + "".join(f"{t},{sign}{t * t % 7 + 1}\n" for t in range(20)))

    def open_after_a_secret_change(work):
        before = path.stat()
        write("-")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        really_open(work)

    path, really_open = tmp_path / "log.csv", user.session.resume
    write("+")
    monkeypatch.setattr(user.session, "resume", open_after_a_secret_change)
    user.window.files.open(path)
    user.until(lambda: user.session.settled and len(user.session.result.data) == 20)
    assert np.all(user.session.result.data.values > 0)

    os.utime(path, (1, 1))
    user.session.update({"sensor.noise": 3.0})
    user.wait()
    assert np.all(user.session.result.data.values < 0)

"""Files are written whole or not at all, and text in tables stays text."""

import csv
import errno
import os

import numpy as np
import pytest

from lightsail import InputError, load_design
from lightsail.base.tables import Table, number
from lightsail.files.output import check_writable, csv_text, write_atomic


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = tmp_path / "out.csv"
    write_atomic(path, "µ")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomic(path, b"new")
    assert path.read_text("utf-8") == "µ"
    assert list(tmp_path.iterdir()) == [path]


def test_replacing_a_file_keeps_its_link_and_its_mode(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_atomic(link, "new")
    assert link.is_symlink() and real.read_text() == "new"
    assert real.stat().st_mode & 0o777 == 0o600


def test_unwritable_places_are_found_without_writing(tmp_path):
    check_writable(tmp_path / "fine.csv")
    for path in tmp_path, tmp_path / "absent" / "out.csv", tmp_path / ("x" * 300):
        with pytest.raises(InputError, match="cannot write"):
            check_writable(path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", ' =A1,"b"'])
def test_csv_keeps_numbers_and_disarms_formulas(name):
    text = csv_text(name, {"y_m": np.array([-1 / 3])})
    assert list(csv.reader(text.splitlines())) == [["y_m", "design"], [repr(-1 / 3), "'" + name]]


def test_plain_tables_escape_their_text():
    table = Table(["a"], [["<b>|$x$"], [-5.33e-5]], title="<i>*$t$")
    assert repr(table) == "<i>*$t$\na\n<b>|$x$\n-5.33e-05"
    assert "<b>" not in table._repr_html_() and "&lt;i&gt;" in table._repr_html_()
    assert table._repr_markdown_().startswith(r"~~~{table} \<i\>\*\$t\$")
    assert r"| \<b\>\|\$x\$ |" in table._repr_markdown_()


def test_markdown_tables_keep_math_and_typeset_numbers():
    table = Table(["$|x|$", "z"], [[-5.33e-5, 1e-5 - 2j]], markdown=True)
    assert table._repr_html_() is None
    assert table._repr_markdown_().splitlines() == [
        r"| $\|x\|$ | z |",
        "| --- | --- |",
        "| −5.33×10⁻⁵ | 1×10⁻⁵ − 2i |",
    ]
    assert number(8.11e10) == "8.11×10¹⁰"


def test_a_design_shows_as_a_table():
    assert (
        "<td>width1_um</td><td>0.3196</td>"
        in (load_design("paper-broadband")._repr_mimebundle_()["text/html"])
    )
    assert "0.5 µm wide from 0 µm, permittivity -44.98+2.952j" in str(load_design("metal-grating"))

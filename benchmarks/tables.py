"""How the time to read and analyse a table grows with its rows."""

import tempfile
import time
from pathlib import Path

import numpy as np

from lightsail import Design, load_table, stability


def _seconds(wavelengths: int) -> tuple[float, float]:
    """The least CPU time of three to read a table of 41 angles, and to analyse it as well."""
    angle, wavelength = np.meshgrid(np.linspace(-2, 2, 41), np.linspace(1, 1.23, wavelengths))
    q1, q2 = 1.2 - 0.04 * angle + 0.1 * np.sin(9 * wavelength), 0.05 * angle - 0.1 / wavelength
    rows = np.reshape([angle, wavelength, q1, q2], (4, -1)).T
    samples = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        np.savetxt(path, rows, delimiter=",", header="angle_deg,wavelength_um,Q1,Q2", comments="")
        for _ in range(3):
            began = time.process_time()
            sail = load_table(path, pitch_um=1.227)
            read = time.process_time()
            stability(Design(sail=sail))
            samples.append((read - began, time.process_time() - began))
    return min(read for read, _ in samples), min(whole for _, whole in samples)


def ratios() -> dict[str, float]:
    """From 10,250 rows to ten times as many."""
    read, whole = np.divide(_seconds(2500), _seconds(250)).tolist()
    return {"table_read_ratio_tenfold_rows": read, "table_stability_ratio_tenfold_rows": whole}


if __name__ == "__main__":
    print(ratios())

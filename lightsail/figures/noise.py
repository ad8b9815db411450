"""Sails in a jittering beam, as an animation: the paper's Figure 1."""

import io
from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from lightsail.figures import BLUE, GREY, VERMILION
from lightsail.flight.result import Track
from lightsail.sail.design import Mission

_FRAMES, _FRAME_MS = 48, 80


def animate_sails(
    scenes: Mapping[str, tuple[Track, tuple[float, float]]], mission: Mission, span_s: float
) -> bytes:
    """A GIF of the last `span_s` of three tracks, each with factors on its offset and tilt.

    The pale lines are all the poses of the clip, so that any one frame stands as a still.
    """
    margins = {"left": 0.08, "right": 0.99, "bottom": 0.2, "top": 0.9, "wspace": 0.06}
    figure, axes = plt.subplots(1, 3, figsize=(7, 2.1), dpi=130, sharey=True, gridspec_kw=margins)
    figure.set_layout_engine("none")
    length = mission.sail_length_m
    across = np.linspace(-1.7, 1.7, 200) * length
    beam = np.exp(-2 * (across / mission.beam_width_m) ** 2)
    sails = []
    for ax, (title, (track, scale)), colour in zip(
        axes, scenes.items(), (GREY, VERMILION, BLUE), strict=True
    ):
        end = track.proper_time_s[-1]
        time = np.linspace(end - span_s, end, _FRAMES)
        y, tilt = (scale[i] * np.interp(time, track.proper_time_s, track.state[i]) for i in (0, 1))
        arms = np.outer([-0.5, 0.5], np.full(_FRAMES, length))
        tips = y + arms * np.cos(np.radians(tilt)), -arms * np.sin(np.radians(tilt))
        extent = (across[0], across[-1], across[0], across[-1])
        ax.imshow(beam[None], extent=extent, cmap="Greens", vmin=beam[0], vmax=3)
        ax.axvline(0, color="black", lw=0.5, ls=":")
        ax.plot(*tips, color=colour, lw=0.5, alpha=0.3)
        sails.append((ax.plot([], [], color=colour, lw=3)[0], tips))
        ax.set(title=title, xlabel="$y$ (m)", xlim=extent[:2], ylim=(-1.1 * length, 1.1 * length))
    axes[0].set(ylabel="along the beam (m)")
    axes[0].annotate(
        "light",
        (-length, -0.4 * length),
        (-length, -length),
        ha="center",
        arrowprops={"arrowstyle": "->"},
    )

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for n in range(_FRAMES):
        canvas.restore_region(background)
        for line, tips in sails:
            line.set_data(tips[0][:, n], tips[1][:, n])
            figure.draw_artist(line)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    plt.close(figure)
    palette = frames[-1].quantize(255)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    gif = io.BytesIO()
    first.save(gif, "GIF", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return gif.getvalue()

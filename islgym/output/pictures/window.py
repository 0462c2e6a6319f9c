"""The window of `render_mode="human"`. Pyplot keeps it under its title, so environments stay fit to pickle."""

import matplotlib.pyplot as plt

from islgym.output.pictures.figure import DPI, Pixels


def show(title: str, frame: Pixels, duration_s: float) -> None:
    figure = plt.figure(title, (frame.shape[1] / DPI, frame.shape[0] / DPI), DPI, clear=True)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(frame)
    axes.set_axis_off()
    if figure.canvas.required_interactive_framework:  # without a screen there is nothing to wait for
        plt.pause(duration_s)


def close(title: str) -> None:
    plt.close(title)

"""Drawing a report's plots takes seconds, and few tests look at them."""

from PIL import Image


def leave_blank(patch):
    """A page's figures are still made, but a blank picture stands in for each."""

    def save_blank(_, file):
        Image.new("L", (1, 1)).save(file, "png")

    patch.setattr("swarm_density_control.report.rendering.save_figure", save_blank)
    patch.setattr("swarm_density_control.report.rendering.stack_panels", lambda figure: None)

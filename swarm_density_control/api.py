"""What the Python API adds to the layers below."""

from swarm_density_control.control import controller
from swarm_density_control.control.two_levels import TwoLevelController
from swarm_density_control.laws.own import UserLaw
from swarm_density_control.results import history
from swarm_density_control.results.own_scores import UserScores
from swarm_density_control.scenario.levels import has_two_levels
from swarm_density_control.scenario.schema import Scenario
from swarm_density_control.simulation import closed_loop


class Controller(controller.Controller):
    __doc__ = controller.Controller.__doc__

    def __new__(cls, scenario: Scenario, law: UserLaw | None = None) -> "Controller":
        """Drones above ground robots need a controller that runs another for each level."""
        if has_two_levels(scenario) and not issubclass(cls, TwoLevelController):
            return super().__new__(_for_two_levels(cls))
        return super().__new__(cls)

    def __getnewargs__(self) -> tuple[Scenario]:
        """For `copy` and `pickle`."""
        return (self.scenario,)


class _TwoLevelController(Controller, TwoLevelController):
    """It has a name in this module, so that `pickle` can find it."""


def _for_two_levels(cls: type[Controller]) -> type[Controller]:
    """A subclass of the user's own keeps its methods."""
    if cls is Controller:
        return _TwoLevelController
    return type(cls.__name__, (cls, _TwoLevelController), {})


class Result(history.Result):
    __doc__ = history.Result.__doc__

    def _repr_html_(self) -> str:
        # Drawing libraries are slow to load, and only a notebook needs them here.
        from swarm_density_control.report.notebook import result_html

        return result_html(self)


def simulate(
    scenario: Scenario,
    on_step: closed_loop.StepCallback | None = None,
    law: UserLaw | None = None,
    scores: UserScores | None = None,
) -> Result:
    """Run a scenario for its duration. The same seed gives the same run.

    `on_step` is given the time, the poses that the controller received, and its commands.
    A `law` of the user's own takes the place of `control.law`, and `scores` join ours.
    """
    return Result(**vars(closed_loop.simulate(scenario, on_step, law, scores)))

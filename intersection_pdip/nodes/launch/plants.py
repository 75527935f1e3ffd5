"""What can move a run's vehicles. A further simulator is one more entry of `PLANTS`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from intersection_pdip.carla.server import CarlaError, check_address, client_module
from intersection_pdip.carla.session import map_file
from intersection_pdip.carla.spawn import blueprints, require_drivable
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.settings import CarlaSettings, DynamicsSettings, described
from intersection_pdip.protocol.run_messages import PLANT
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.sim.world import World, choose_plant
from intersection_pdip.sumo.programs import SumoError
from intersection_pdip.sumo.session import Session


@dataclass(frozen=True)
class Plant:
    """A node that moves the vehicles."""

    executable: str
    settings: type[DynamicsSettings] = DynamicsSettings
    """The node's `settings_kind`. A further field is a launch argument, and `run` passes on its
    flag of that name, if it has one."""
    keeps_time: bool = False
    """Whether all nodes follow its simulator's `/clock`."""
    shares_domain: bool = False
    """Whether it talks to nodes that the user starts."""
    check: Callable[[Scenario, Any], None] = lambda scenario, settings: None
    """Refuses, before any process starts, a run that cannot work."""

    @property
    def options(self) -> dict[str, tuple[Any, str]]:
        """The default and the description of each parameter that not every plant has."""
        common = described(DynamicsSettings)
        return {k: about for k, about in described(self.settings).items() if k not in common}

    def configured(self, common: DynamicsSettings, given: Mapping[str, Any]) -> DynamicsSettings:
        """Add its own of the `OPTIONS`, which may be text. Another plant's must be left alone."""
        values, own = asdict(common), self.options
        for name, text in given.items():
            default = OPTIONS[name][0]
            try:
                value = type(default)(text)
            except ValueError:
                kind = "whole number" if type(default) is int else "number"
                raise SetupError(f"{name} must be a {kind}, not {text!r}") from None
            if name in own:
                values[name] = value
            elif value != default:
                owners = (key for key, plant in PLANTS.items() if name in plant.options)
                raise SetupError(f"{name} is only for the plant {' or '.join(owners)}")
        return self.settings(**values)


def _check_carla_client(scenario: Scenario, settings: CarlaSettings) -> None:
    require_drivable(scenario)
    blueprints(scenario, settings.blueprint_list)
    try:
        check_address(settings.carla_host, settings.carla_port, settings.carla_timeout)
        map_file(scenario)
        client_module()
    except CarlaError as error:
        raise SetupError(str(error)) from None


def _check_sumo(scenario: Scenario, _: DynamicsSettings) -> None:
    try:
        Session(scenario, World.step_size_of(scenario)).close()
    except SumoError as error:
        raise SetupError(str(error)) from None


PLANTS = {
    "builtin": Plant(executable=PLANT),
    "carla": Plant(
        executable="carla_bridge",
        keeps_time=True,
        shares_domain=True,
        check=lambda scenario, _: require_drivable(scenario),
    ),
    "carla_client": Plant(
        executable="carla_client",
        settings=CarlaSettings,
        keeps_time=True,
        check=_check_carla_client,
    ),
    "sumo": Plant(executable="sumo_plant", check=_check_sumo),
}
OPTIONS = {name: about for plant in PLANTS.values() for name, about in plant.options.items()}


def plant_named(name: str) -> Plant:
    """Return a plant, or say which there are."""
    if name not in PLANTS:
        raise SetupError(f"plant must be {' or '.join(PLANTS)}, not {name!r}")
    return PLANTS[name]


def plant_for(scenario: Scenario, name: str | None) -> str:
    """Return the name that was given, if that plant suits a scenario; without one, what does."""
    if name:
        plant_named(name)
    return choose_plant(scenario, name, PLANTS)

"""What passes from the lung to the blood and the heart, once a breath."""

from ...core.jit import kernel, part, rare_part
from ...patients.blood.circulation import circulate
from ...patients.blood.gas import breathe, mix_blood
from ...patients.disturbances import DISCONNECTION
from ...patients.lungs.chest_wall import pleural_pressure
from ...patients.lungs.mechanics import update_slowly
from .world import LONGEST_EXCHANGE_S, World

ROOM_AIR = 0.21


@rare_part
def exchange_gas(world: World) -> None:
    """Once for each breath that clears the airways, and now and then when none does."""
    lung, aeration, steps = world.lung, world.aeration, world.tick - world.exchange.blood.tick
    aeration.expired, aeration.fresh = lung.expired, lung.fresh
    aeration.mean_pleural = pleural_pressure(lung.wall, lung.volume_sum / steps)
    aeration.mean_recoil = lung.pressure_sum / steps
    aeration.mean_pmus, aeration.mean_collapsed = world.muscle_sum / steps, 1.0 - lung.open_sum / steps
    aeration.plateau, aeration.distended = world.plateau, world.distended
    move_blood(world)
    update_slowly(lung, steps * lung.step_s)
    lung.expired = lung.fresh = lung.open_sum = lung.volume_sum = lung.pressure_sum = world.muscle_sum = 0.0


@rare_part
def move_blood(world: World) -> None:
    """Brings the circulation and the gases up to the present, under `world.aeration`.

    It may read nothing of the lung that changes, which is out of date while breaths repeat.
    """
    aeration, exchange, blood = world.aeration, world.exchange, world.exchange.blood
    blood.steps, blood.tick = world.tick - blood.tick, world.tick
    blood.fio2 = ROOM_AIR if world.disturbances.under_way & DISCONNECTION else world.fio2
    blood.plateau = aeration.plateau
    perfuse(world, aeration.mean_pleural, aeration.mean_recoil, aeration.mean_pmus, aeration.mean_collapsed)
    breathe(exchange, aeration.expired, aeration.fresh, aeration.distended, blood.steps * world.lung.step_s)
    mix_blood(exchange, aeration.mean_collapsed)
    world.blood_due = world.tick + round(LONGEST_EXCHANGE_S / world.lung.step_s)


@part
def perfuse(world: World, relaxed: float, recoil: float, pmus: float, collapsed: float) -> None:
    wall, exchange = world.lung.wall, world.exchange
    stress = recoil - (relaxed - wall.resting_pressure)
    circulate(
        exchange.heart, wall.resting_pressure, relaxed - pmus, stress, collapsed, exchange.collapsed_perfusion
    )


@kernel
def start_blood(world: World) -> None:
    """For a patient who lies at rest."""
    lung, exchange = world.lung, world.exchange
    perfuse(world, pleural_pressure(lung.wall, lung.volume), lung.pressure, 0.0, 1.0 - lung.open_fraction)
    if exchange.heart.present:
        exchange.extraction = exchange.oxygen_use / (10.0 * exchange.heart.output)
    mix_blood(exchange, 1.0 - lung.open_fraction)

"""What the monitor and the blood gas analyser show, and the truth behind them."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from ...controllers import BloodGas, Device, Monitor
from ...core.jit import kernel
from ...core.random import stream_key
from ...patients.blood.gas import Blood
from ..kernel.world import Rows
from .balloon import Balloon, read_once

MONITOR_BREATHS = 8
_STANDARD = NormalDist()

RecentSums = tuple[int, int, int, int, float, float, float, float]


@kernel
def recent_sums(earlier: Rows, later: Rows, filled: int) -> RecentSums:
    """Of the monitor's breaths, which are the last of `earlier` and of the `filled` rows of `later`."""
    count = min(len(earlier) + filled, MONITOR_BREATHS)
    first_start = first_end = last_end = 0
    inspired = peak = peep = plateau = 0.0
    for row in range(filled - count, filled):
        breath = later[row] if row >= 0 else earlier[row]
        if row == filled - count:
            first_start, first_end = breath.start, breath.end
        last_end = breath.end
        inspired += breath.inspired
        peak += breath.peak_pressure
        peep += breath.peep
        plateau += breath.plateau
    return count, first_start, first_end, last_end, inspired, peak, peep, plateau


@dataclass(frozen=True)
class Gases:
    """The true state of the arterial blood."""

    pao2_mmhg: float
    paco2_mmhg: float
    ph: float
    sao2_pct: float
    shunt: float
    dead_space_fraction: float
    """Of the latest breath. NaN before the first."""

    @classmethod
    def of(cls, blood: Blood) -> "Gases":
        values = blood.pao2, blood.paco2, blood.ph, 100 * blood.saturation, blood.shunt, blood.dead_space
        return cls(*map(float, values))


@dataclass(frozen=True)
class BedsideMeters:
    """Their errors are keyed by time, so every policy that looks at the same moment meets the same ones."""

    device: Device
    seed: int
    patient_number: int
    tick: int

    def monitor(self, recent: RecentSums, steps_per_second: int, blood: Blood) -> Monitor:
        spo2 = 100 * float(blood.saturation) + self.device.spo2_noise * self._error("SpO2")
        spo2 = min(max(spo2, 0.0), 100.0)
        # One error for each minute, as it stands for the pressure's own swings, which no haste averages out.
        minute = self.tick - self.tick % (60 * steps_per_second)
        arterial = float(blood.arterial_pressure) + self.device.arterial_noise * self._error("MAP", minute)
        count, first_start, first_end, last_end, inspired, peak, peep, plateau = recent
        if not count:
            return Monitor(math.nan, math.nan, math.nan, math.nan, spo2, None, _or_none(arterial))
        # A breath that drags on slows the rate before it ends.
        steps = max(last_end - first_start, self.tick - first_end)
        return Monitor(
            vt_ml=1000 * inspired / count,
            pip_cmh2o=peak / count,
            peep_cmh2o=peep / count,
            rate_per_min=60 * steps_per_second * count / steps,
            spo2_pct=spo2,
            pause_pressure_cmh2o=_or_none(plateau / count),
            arterial_pressure_mmhg=_or_none(arterial),
        )

    def blood_gas(self, truth: Gases) -> BloodGas:
        oxygen, co2 = (math.exp(self.device.blood_gas_noise * self._error(gas)) for gas in ("PaO2", "PaCO2"))
        return BloodGas(truth.pao2_mmhg * oxygen, truth.paco2_mmhg * co2, truth.ph - math.log10(co2))

    def oesophageal(self, balloon: Balloon, pleural: float) -> float:
        """A reading at one moment, so the heartbeat is in it."""
        return read_once(balloon, pleural, self.tick) + self.device.pressure_noise * self._error("Pes")

    def _error(self, reading: str, tick: int | None = None) -> float:
        purpose = f"{reading} at {self.tick if tick is None else tick}"
        bits = stream_key(self.seed, self.patient_number, purpose) % 2**52
        return _STANDARD.inv_cdf((bits + 0.5) / 2**52)


def _or_none(value: float) -> float | None:
    return None if math.isnan(value) else value

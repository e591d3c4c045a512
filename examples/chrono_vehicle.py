"""One of Project Chrono's vehicles behind a simple drive-by-wire system. It runs in Chrono's own Python.

It reads lines of angle, acceleration and friction, and answers each with its state one tick later.
"""

import math
import os
import sys
from collections import deque

import pychrono as chrono
import pychrono.vehicle as vehicles

TICK_S, SUBSTEPS = 0.02, 10
DEAD_TICKS, LAG_S, FASTEST_RADPS = 5, 0.15, 0.5
PEDAL_PER_MPS2, PEDAL_PER_MPS = 0.12, 0.35  # the feed-forward, and the integral gain


def within(value, low, high):
    return min(max(value, low), high)


class Vehicle:
    def __init__(self, name):
        vehicles.SetDataPath(os.path.join(sys.prefix, "share", "chrono", "data", "vehicle", ""))
        self._model = getattr(vehicles, name)()
        self._model.SetTireType(vehicles.TireModelType_TMEASY)
        self._model.SetInitPosition(chrono.ChCoordsysD(chrono.ChVectorD(0, 0, 0.6)))
        self._model.Initialize()
        self._car, self._inputs = self._model.GetVehicle(), vehicles.Inputs()
        self._tyres = [wheel.GetTire() for axle in self._car.GetAxles() for wheel in axle.GetWheels()]
        self._commands = deque([(0.0, 0.0)] * DEAD_TICKS)
        self._angle_rad = self._wanted_mps2 = self._trim = self._speed_mps = 0.0
        # It settles on its springs, and shows how far the wheels turn.
        for rack in [0.0] * 50 + [tick / 40 for tick in range(41)] + [1.0] * 10:
            self._run(rack, -0.3, 0.8)
        self.lock_rad = self._wheels_rad()
        for rack in [tick / 40 for tick in range(40, -1, -1)] + [0.0] * 20:
            self._run(rack, -0.3, 0.8)
        self.wheelbase_m = (self._axle(0) - self._axle(1)).Length()

    def _axle(self, index):
        left, right = (self._car.GetSpindlePos(index, side) for side in (vehicles.LEFT, vehicles.RIGHT))
        return (left + right) * 0.5

    def _wheels_rad(self):
        body = self._car.GetVehicleRot()
        axes = [
            body.RotateBack(self._car.GetSpindleRot(0, side).GetYaxis()) for side in (vehicles.LEFT, vehicles.RIGHT)
        ]
        return sum(math.atan(-axis.x / axis.y) for axis in axes) / 2

    def _run(self, rack, pedal, friction):
        inputs, road, from_rack = self._inputs, vehicles.FlatTerrain(0.0, friction), self._inputs.m_steering
        inputs.m_throttle, inputs.m_braking = within(pedal, 0.0, 1.0), within(-pedal, 0.0, 1.0)
        for step in range(SUBSTEPS):
            inputs.m_steering, now_s = from_rack + (rack - from_rack) * (step + 1) / SUBSTEPS, self._car.GetChTime()
            for tyre in self._tyres:  # before the car, or their forces would act a step late
                tyre.Synchronize(now_s, road)
                tyre.Advance(TICK_S / SUBSTEPS)
            self._car.Synchronize(now_s, inputs, road)
            self._car.GetSystem().DoStepDynamics(TICK_S / SUBSTEPS)

    def advance(self, angle_rad, acceleration_mps2, friction):
        """The rack goes by a straight line to the lock, and the pedals by a PI controller that knows no engine."""
        self._commands.append((angle_rad, acceleration_mps2))
        angle_rad, acceleration_mps2 = self._commands.popleft()
        self._angle_rad += TICK_S * within((angle_rad - self._angle_rad) / LAG_S, -FASTEST_RADPS, FASTEST_RADPS)
        self._wanted_mps2 += TICK_S * (acceleration_mps2 - self._wanted_mps2) / LAG_S
        pedal = PEDAL_PER_MPS2 * self._wanted_mps2 + self._trim
        self._run(within(self._angle_rad / self.lock_rad, -1.0, 1.0), pedal, friction)
        body, axle = self._car.GetChassisBody(), self._axle(1)
        nose, before_mps = body.GetRot().GetXaxis(), self._speed_mps
        self._speed_mps = body.GetRot().RotateBack(body.GetPos_dt()).x
        missing_mps = TICK_S * self._wanted_mps2 - (self._speed_mps - before_mps)
        held = self._speed_mps < 0.2 and self._wanted_mps2 < 0
        self._trim = within(self._trim + PEDAL_PER_MPS * missing_mps, -0.4, 0.8) if not held else min(self._trim, 0.0)
        return axle.x, axle.y, math.atan2(nose.y, nose.x), self._speed_mps, body.GetWvel_loc().z, self._angle_rad


def main():
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Chrono prints there
    vehicle = Vehicle(sys.argv[1])
    print(vehicle.wheelbase_m, vehicle.lock_rad, file=answers)
    for line in sys.stdin:
        print(*vehicle.advance(*map(float, line.split())), file=answers)


if __name__ == "__main__":
    main()

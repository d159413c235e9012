"""The state of a simulation, as forcings and observers see it."""

from typing import NamedTuple

import numpy as np

from precursor.case.schema import Case
from precursor.numerics.grid import Grid
from precursor.numerics.ranks import Ranks
from precursor.numerics.slab import INTERIOR, Slab
from precursor.numerics.stencils import Array, Fields
from precursor.physics.similarity import GRAVITY
from precursor.physics.wall_law import Wall


class Means(NamedTuple):
    """Profiles over the whole height, taken between steps."""

    u: Array
    v: Array
    theta: Array
    courant_rate: Array  # the largest |u|/dx + |v|/dy + |w|/dz of each level, from the frame and with sharpness, in 1/s
    speed: Array  # the largest |u| + |v| + |w| of each level


class Driving(NamedTuple):
    """The geostrophic wind in m/s, and the acceleration in m/s2 by which a controller moves it and the air."""

    u: float
    v: float
    acceleration_x: float = 0.0
    acceleration_y: float = 0.0


class Flow:
    """This rank's levels of the flow, as arrays [z, y, x]. In a serial run that is the whole box.

    Public: `time`, `step`, `case`, `grid`, `levels`, `u`, `v`, `w`, `theta` and `friction_velocity`.
    """

    def __init__(self, case: Case, threads: int | None = None) -> None:
        self.case = case
        self.grid = Grid(case.grid)
        self.slab = Slab(self.grid, case.numerics.precision, Ranks(), threads)
        self.levels = self.slab.levels  # This rank's slice of grid.z and grid.z_face.
        self.time = 0.0
        self.step = 0
        self.buoyancy = GRAVITY / case.reference_temperature  # m/s2 for each K
        self.fields = Fields(*(self.slab.new_field() for _ in Fields._fields))
        self.tendency = Fields(*(self.slab.new_field() for _ in Fields._fields))
        self.viscosity = self.slab.new_field()
        self.largest_viscosity = self.slab.new_table(1)  # of each level
        self.pressure = self.slab.new_field()
        self.mean_field_viscosity = np.zeros(self.grid.nz + 1)  # On faces; it acts on the plane means alone.
        self.relaxation_rate = 0.0  # The fastest of any forcing but the damping, in 1/s; it limits the step.
        # A time, and the ground's temperature then in K, from which it is cooled or at which it is frozen.
        self.cooling_from = (0.0, case.temperature.ground)
        self.driving = Driving(*case.wind.at(0.0))
        self.subgrid_energy: Array | None = None  # a field, if the closure carries it
        self.subgrid_energy_tendency: Array | None = None
        self.wall = Wall()
        self.means = Means(*np.zeros((len(Means._fields), self.grid.nz)))
        self.frame = (0.0, 0.0)  # The grid's velocity over the ground in the coming step, in m/s.
        self.offset = (0.0, 0.0)  # How far the grid has drifted past the records' places, in m.

    @property
    def u(self) -> Array:
        """Velocity along x at (z, y, x_face), in m/s."""
        return self.fields.u[INTERIOR]

    @property
    def v(self) -> Array:
        """Velocity along y at (z, y_face, x), in m/s."""
        return self.fields.v[INTERIOR]

    @property
    def w(self) -> Array:
        """Upward velocity at (z_face, y, x), on each cell's bottom face, in m/s."""
        return self.fields.w[INTERIOR]

    @property
    def theta(self) -> Array:
        """A copy of the potential temperature at (z, y, x), in K."""
        return self.fields.theta[INTERIOR] + np.float64(self.case.reference_temperature)

    @property
    def friction_velocity(self) -> float:
        return self.wall.friction_velocity

    def face_gradient(self, profiles: Array) -> Array:
        """d/dz of one profile or several on every face, and zero at the ground and the lid."""
        gradient = np.zeros((*profiles.shape[:-1], self.grid.nz + 1))
        gradient[..., 1:-1] = (profiles[..., 1:] - profiles[..., :-1]) / self.grid.dz_face[1:-1]
        return gradient

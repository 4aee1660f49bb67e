//! What a solver shows of its state: named fields, and fluxes through boundaries.

use crate::domain::grid::Grid;
use evm_support::vector::Vec3;

/// Gives a value for each of this rank's cells, or for each of its ghosts.
pub(crate) type Reader<'a, T = f64> = Box<dyn Fn(usize) -> T + Sync + 'a>;

/// Every rank must call the same methods in the same order.
pub(crate) trait Solution: Sync {
    fn grid(&self) -> &Grid;

    /// Whether it has an equation of energy. If not, its temperature and its density are constant.
    fn has_heat(&self) -> bool {
        true
    }

    /// The field with this name, if there is one. All of [`BASIC`] are, and so is each of [`Self::reported`].
    fn field(&self, name: &str) -> Option<Reader<'_>>;

    /// The same for the gradient of the density or of a component of the velocity.
    fn gradient(&self, name: &str) -> Option<Reader<'_, Vec3>>;

    /// Gradients, the weights of upwinding and [`Self::model_values`] need this first.
    fn refresh_halo(&mut self);

    /// The transported scalars that the history, probes, statistics and summary follow.
    fn reported(&self) -> Vec<Reported>;

    /// The fields of its turbulence models, and those of its other models.
    fn model_fields(&self) -> [Vec<Field>; 2];

    /// Their values, in order.
    fn model_values(&self) -> Reader<'_, [Vec<f64>; 2]>;

    /// The fields of [`STAGNATION`].
    fn stagnation(&self) -> Reader<'_, [f64; 3]>;

    /// Of a mixture.
    fn burning(&self) -> Option<Reader<'_, Burning>>;

    /// One for each patch of the mesh.
    fn boundaries(&self) -> Vec<Boundary>;

    /// The same.
    fn outflows(&self) -> Vec<Outflow>;

    /// The mass and the momentum that leave through each ghost's face in unit time.
    fn face_outflows(&self) -> Reader<'_, (f64, Vec3)>;

    /// At each ghost of a wall.
    fn wall_loads(&self) -> Reader<'_, WallLoads>;

    /// What a wall model adds to those, with its names.
    fn wall_fields(&self) -> Vec<(&'static str, Reader<'_>)>;
}

/// The names and units of the fields that every solution has.
pub(crate) const BASIC: [(&str, &str); 10] = [
    ("density", "kg/m³"),
    ("velocity_x", "m/s"),
    ("velocity_y", "m/s"),
    ("velocity_z", "m/s"),
    ("pressure", "Pa"),
    ("temperature", "K"),
    ("sound_speed", "m/s"),
    ("eddy_viscosity", "Pa s"),
    ("shock_sensor", ""),
    ("internal_energy", "J/kg"),
];

/// Those of the gas brought to rest: without loss, and behind a normal shock.
pub(crate) const STAGNATION: [(&str, &str); 3] =
    [("total_pressure", "Pa"), ("total_temperature", "K"), ("pitot_pressure", "Pa")];

/// How far a unit of mass has mixed and burnt.
pub(crate) struct Burning {
    /// The heating value that its fuel has brought, and the part of that which is released; J/kg.
    pub heat: f64,
    pub released: f64,
    /// The oxygen atoms that this fuel needs, and those of them that the gas lacks; mol/kg. Lean gas lacks less than none.
    pub need: f64,
    pub lack: f64,
}

/// A field that the solution is known to have. Any other reads as NaN.
pub(crate) fn read<'a>(solution: &'a dyn Solution, name: &str) -> Reader<'a> {
    solution.field(name).unwrap_or_else(|| Box::new(|_| f64::NAN))
}

pub(crate) fn read_velocity(solution: &dyn Solution) -> Reader<'_, Vec3> {
    let [u, v, w] = [1, 2, 3].map(|index| read(solution, BASIC[index].0));
    Box::new(move |cell| Vec3([u(cell), v(cell), w(cell)]))
}

#[derive(Clone)]
pub(crate) struct Field {
    pub name: String,
    pub unit: String,
    /// 1, or 3 for a vector.
    pub components: usize,
}

impl Field {
    pub fn scalar(name: &str, unit: &str) -> Self {
        Self { name: name.to_owned(), unit: unit.to_owned(), components: 1 }
    }
}

/// A transported scalar φ.
pub(crate) struct Reported {
    /// Of its field.
    pub name: String,
    /// As in `mean_Z`.
    pub symbol: String,
    /// What ρφ is the density of, as in `fuel_mass`.
    pub substance: String,
    /// Whether its extremes, its outflows and its balance are reported. If not, its mean is.
    pub has_budget: bool,
    /// Whether the flow does not depend on it. Statistics have the flux of any other.
    pub is_passive: bool,
}

pub(crate) struct Boundary {
    pub name: String,
    pub is_open: bool,
    pub is_wall: bool,
}

/// What leaves through a boundary in unit time.
pub(crate) struct Outflow {
    pub mass: f64,
    pub momentum: Vec3,
    pub energy: f64,
    /// For each of [`Solution::reported`].
    pub scalars: Vec<f64>,
}

/// Pressure, the three parts of the shear stress, the heat flux into the wall, and the gas's temperature, density and
/// viscosity there.
pub(crate) type WallLoads = [f64; 8];

/// How far a run has come.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stamp {
    pub steps: usize,
    /// s.
    pub time: f64,
    /// Of a steady run.
    pub residual: Option<f64>,
}

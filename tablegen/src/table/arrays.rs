//! The arrays of a table with their shapes, under the names that they have in its file.
//!
//! The look-up indexes the same memory directly, since its kernels read whole SIMD rows across the last axes.

use super::{Nodes, Table};
use crate::axes::Axes;
use crate::manifold::Manifold;
use ndarray::{Array1, Array2, ArrayD, ArrayView2, ArrayView4, ArrayViewD};

pub(super) const AXES: [(&str, &str); 4] =
    [("theta", "K"), ("log_density", "ln(kg/m3)"), ("mixture_fraction", "1"), ("evolution", "1")];
pub(super) const ARRAYS: [(&str, &str); 3] =
    [("mass_fractions", "1"), ("log_rate", "ln(1/s)"), ("equilibrium_progress", "1")];
/// What the group `manifold` of version 2 holds.
pub(super) const MANIFOLD_AXES: [(&str, &str); 7] = [
    ("temperature", "K"),
    ("density", "kg/m3"),
    ("mixture_fraction", "1"),
    ("ray", "1"),
    ("part", "1"),
    ("species_temperature", "K"),
    ("species_density", "kg/m3"),
];
pub(super) const MANIFOLD_ARRAYS: [&str; 4] = ["rows", "log_initiation", "mass_fractions", "log_speedup"];

const WHOLE: &str = "a table's arrays fit its axes, once it is built or read";

/// An array, and its place in the file.
pub struct Named<A> {
    /// Empty for the root.
    pub group: &'static str,
    pub name: &'static str,
    pub unit: &'static str,
    pub values: A,
}

impl Nodes {
    /// ln(k s) over θ, ρ, Z and τ.
    pub fn log_rates_on(&self, axes: &Axes) -> ArrayView4<'_, f32> {
        ArrayView4::from_shape(axes.shape(), &self.log_rates).expect(WHOLE)
    }
}

#[doc(hidden)]
impl Table {
    /// The nodes of each axis, and the most burnt mixtures.
    pub fn small_arrays(&self) -> Vec<Named<ArrayD<f64>>> {
        let (axes, line) = (&self.axes, |nodes: &[f64]| Array1::from(nodes.to_vec()).into_dyn());
        let named = |group, (name, unit), values| Named { group, name, unit, values };
        let [thetas, log_densities, fractions, _] = axes.all().map(|axis| &axis.nodes);
        let energies =
            Array2::from_shape_fn([thetas.len(), fractions.len()], |(i, k)| axes.scale.energy(thetas[i], fractions[k]));
        let most_burnt = ArrayView2::from_shape([fractions.len(), self.mechanism().species().len()], &self.most_burnt);
        let mut all =
            Vec::from_iter(AXES.into_iter().zip(axes.all()).map(|(name, axis)| named("axes", name, line(&axis.nodes))));
        all.extend([
            named("axes", ("energy_range", "J/kg"), line(&axes.energies)),
            named("axes", ("energy", "J/kg"), energies.into_dyn()),
            named("axes", ("density", "kg/m3"), line(log_densities).exp()),
            named("", ("most_burnt", "1"), most_burnt.expect(WHOLE).into_owned().into_dyn()),
        ]);
        let of_manifold =
            self.manifold.iter().flat_map(|manifold| MANIFOLD_AXES.into_iter().zip(manifold.contents().0));
        all.extend(of_manifold.map(|(name, nodes)| named("manifold", name, line(nodes))));
        all
    }

    /// The shape of the mass fractions: θ, ρ, Z, τ and the species.
    pub(super) fn full_shape(&self) -> Vec<usize> {
        [&self.axes.shape()[..], &[self.mechanism().species().len()]].concat()
    }

    /// The values at the nodes. Mass fractions that have been freed are left out.
    pub fn large_arrays<'a>(&'a self) -> Vec<Named<ArrayViewD<'a, f32>>> {
        let shape = self.full_shape();
        let named = |group, (name, unit), shape: &[usize], values: &'a Vec<f32>| Named {
            group,
            name,
            unit,
            values: ArrayViewD::from_shape(shape, values).expect(WHOLE),
        };
        let own = self.nodes.arrays().into_iter().enumerate().filter(|(_, values)| !values.is_empty());
        let mut all = Vec::from_iter(own.map(|(i, values)| named("", ARRAYS[i], &shape[..5 - i], values)));
        if let Some(manifold) = &self.manifold {
            let (nodes, arrays) = manifold.contents();
            let shapes = Manifold::shapes(nodes.map(<[f64]>::len), &manifold.speedups.axes, shape[4]);
            all.extend((0..arrays.len()).map(|i| named("manifold", (MANIFOLD_ARRAYS[i], "1"), &shapes[i], arrays[i])));
        }
        all
    }
}

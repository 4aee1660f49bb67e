//! A second weight for each neighbour in a cell's stencil, for filters and structure functions.

use super::stencil::ways;
use crate::domain::mesh::{Adjacency, Beyond, Side, inverse};
use evm_support::vector::Vec3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Weighting {
    /// A Laplacian D = Σ w (f_j − f) whose eigenvalues lie from −4 to 0 on hexahedra, and which conserves ∫f dV:
    /// Trias and Verstappen (2011), Eq. 23, with each face's own spacing.
    Conservative,
    /// The same on even hexahedra. Elsewhere it has no first moment, so that a filter made of it commutes with
    /// derivatives to second order (Ciardi et al. 2005, Eq. 19). Their tetrahedra give way to least squares.
    Commuting,
    /// Σ w (f_j − f)² is the structure function at the cube root of the volume, if that goes as distance^(2/3).
    /// The difference to a boundary goes on to the cell's image behind it.
    Structure,
}

impl Weighting {
    /// For the cell's ways that do not lead back to it.
    pub(super) fn of(self, adjacency: &Adjacency, cell: u32) -> Vec<f32> {
        let (ways, volume) = (Vec::from_iter(ways(adjacency, cell)), adjacency.mesh.volumes[cell as usize]);
        let is_inside = |side: &Side| !matches!(side.beyond, Beyond::Boundary { .. });
        let reach = |side: &Side| if is_inside(side) { 1.0_f64 } else { 2.0 };
        let weights = match self {
            Self::Conservative => {
                let faces = adjacency.sides(cell).count();
                let weight = |side: &Side| side.area.dot(side.span) / (3.0 * volume);
                Vec::from_iter((0..).zip(&ways).map(|(i, side)| f64::from(i < faces && is_inside(side)) * weight(side)))
            }
            Self::Commuting => {
                let [a, b, c] = moments(&ways, |side| side.share * reach(side).powi(2));
                let scale = 2.0 / 3.0 * (volume * volume / a.dot(b.cross(c))).cbrt();
                let first = ways
                    .iter()
                    .filter(|side| is_inside(side))
                    .fold(Vec3::zero(), |sum, side| sum + side.span * side.share);
                let tilt = inverse(moments(&ways, |side| if is_inside(side) { side.share } else { 1e-6 }));
                let tilt = Vec3(tilt.map(|row| row.dot(first)));
                ways.iter()
                    .map(|side| f64::from(is_inside(side)) * side.share * scale * (1.0 - tilt.dot(side.span)))
                    .collect()
            }
            Self::Structure => {
                let size = |side: &Side| side.share * (reach(side) * side.span.norm() / volume.cbrt()).powf(2.0 / 3.0);
                let sizes: f64 = ways.iter().filter(|side| !matches!(side.beyond, Beyond::Itself)).map(size).sum();
                ways.iter().map(|side| side.share * reach(side).powi(2) / sizes).collect()
            }
        };
        let others = ways.iter().zip(weights).filter(|(side, _)| !matches!(side.beyond, Beyond::Itself));
        others.map(|(_, weight)| weight as f32).collect()
    }
}

/// Σ weight × span ⊗ span.
fn moments(ways: &[Side], weight: impl Fn(&Side) -> f64) -> [Vec3; 3] {
    let add = |sums: [Vec3; 3], side: &Side| [0, 1, 2].map(|i| side.span.mul_add(weight(side) * side.span[i], sums[i]));
    ways.iter().fold([Vec3::zero(); 3], add)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::case::Case;

    /// Each cell's volume, and its neighbours with their spans and weights, in a warped and graded box.
    fn weighted(weighting: Weighting, warp: &str) -> Vec<(f64, Vec<(Side, f64)>)> {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../cases/shock-tube/sod.toml");
        let mesh = format!("mesh={{box={{min=[0,0,0],max=[1,2,3],cells=[5,5,5]}},warp={warp}}}");
        let mesh = Case::read(path, &[mesh]).unwrap().mesh().unwrap();
        let adjacency = Adjacency::new(&mesh);
        let of_cell = |cell: u32| ways(&adjacency, cell).zip(weighting.of(&adjacency, cell).into_iter().map(f64::from));
        (0..125).map(|cell| (mesh.volumes[cell as usize], of_cell(cell).collect())).collect()
    }

    const WARP: &str = r#"["x + x * x + 0.1 * sin(3 * y)", "y + 0.2 * x * z", "exp(z / 2)"]"#;

    #[test]
    fn both_laplacians_are_the_mean_second_difference_on_even_cells() {
        for weighting in [Weighting::Conservative, Weighting::Commuting] {
            assert!(weighted(weighting, r#"["x","y","z"]"#)[62].1.iter().all(|way| (way.1 - 1.0 / 3.0).abs() < 1e-6));
        }
    }

    #[test]
    fn the_commuting_one_keeps_linear_fields_in_every_cell() {
        for (_, ways) in weighted(Weighting::Commuting, WARP) {
            let first = ways.iter().fold(Vec3::zero(), |sum, (side, weight)| side.span.mul_add(*weight, sum));
            assert!(first.norm() < 1e-5, "{first}");
        }
    }

    #[test]
    fn the_conservative_one_keeps_the_integral() {
        let value = |cell: u32| f64::from(cell * cell % 17);
        let change = |(cell, (volume, ways)): (u32, (f64, Vec<(Side, f64)>))| {
            let term =
                |(side, weight): &(Side, f64)| side.cell().map_or(0.0, |other| weight * (value(other) - value(cell)));
            volume * ways.iter().map(term).sum::<f64>()
        };
        assert!((0..).zip(weighted(Weighting::Conservative, WARP)).map(change).sum::<f64>().abs() < 1e-5);
    }
}

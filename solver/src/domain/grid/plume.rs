//! Where fuel will probably go. Mixed and burning cells cost about twice as much as others, so each rank gets its part of them.

use crate::domain::mesh::BoundaryFace;
use evm_support::vector::Vec3;

/// A plume starts this many radii of its inlet ahead of it and around it.
const REACH: f64 = 4.0;
/// Its radius then grows by this part of the distance downstream.
const SPREAD: f64 = 0.2;

/// A cone behind a fuel inlet.
pub(crate) struct Plume {
    centre: Vec3,
    /// Of unit length.
    direction: Vec3,
    /// m.
    radius: f64,
}

impl Plume {
    /// Behind the faces of an `inlet`, along the `stream`. There is none without either.
    pub fn new(inlet: &[&BoundaryFace], stream: Vec3) -> Option<Self> {
        let centre = inlet.iter().fold(Vec3::zero(), |sum, face| sum + face.centre) / inlet.len() as f64;
        let farthest = inlet.iter().map(|face| (face.centre - centre).norm()).reduce(f64::max)?;
        (stream.norm() > 0.0).then(|| Self { centre, direction: stream / stream.norm(), radius: REACH * farthest })
    }

    pub(super) fn contains(&self, point: Vec3) -> bool {
        let (offset, along) = (point - self.centre, (point - self.centre).dot(self.direction));
        along > -self.radius && offset.tangential(self.direction).norm() < self.radius + SPREAD * along.max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plume_widens_downstream_and_needs_an_inlet() {
        let plume = Plume { centre: Vec3::zero(), direction: Vec3([0.0, 0.0, -1.0]), radius: 1.0 };
        let inside = [[0.0, 0.0, 0.9], [0.0, 0.0, 1.1], [2.0, 0.0, -1.0], [2.0, 0.0, -10.0]];
        assert_eq!(inside.map(|point| plume.contains(Vec3(point))), [true, false, false, true]);
        assert!(Plume::new(&[], plume.direction).is_none());
    }
}

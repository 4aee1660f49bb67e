//! Changes to the boundary: cutting a named patch from a side, and joining two sides periodically.

use super::{BoundaryFace, Face, Mesh, Patch};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// The part of `side` that lies within a circle or a box.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PatchSettings {
    name: String,
    side: String,
    circle: Option<Circle>,
    #[serde(rename = "box")]
    region: Option<Region>,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Circle {
    #[serde(alias = "center")]
    centre: [f64; 3],
    diameter: f64,
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Region {
    min: [f64; 3],
    max: [f64; 3],
}

impl PatchSettings {
    /// A lower bound on the distance to the patch's edge, negative inside. `normal` is that of the side.
    fn distance(&self, point: Vec3, normal: Vec3) -> f64 {
        let from_circle = |circle: &Circle| (point - Vec3(circle.centre)).norm() - 0.5 * circle.diameter;
        let from_region = |region: &Region| {
            let outside = |axis: usize| (region.min[axis] - point[axis]).max(point[axis] - region.max[axis]);
            // The side may lie exactly in a face of the box.
            let is_across =
                |&axis: &usize| normal[axis].abs() < 1.0 - 1e-9 || outside(axis) > 1e-12 * (1.0 + point[axis].abs());
            (0..3).filter(is_across).map(outside).fold(f64::MIN, f64::max)
        };
        self.circle.iter().map(from_circle).chain(self.region.iter().map(from_region)).fold(f64::MIN, f64::max)
    }

    /// The part of a quadrilateral that lies inside, by quartering it `depth` times along the edge.
    fn share(&self, [a, b, c, d]: [Vec3; 4], normal: Vec3, depth: usize) -> f64 {
        let middle = (a + b + c + d) * 0.25;
        let (distance, reach) =
            (self.distance(middle, normal), [a, b, c, d].iter().map(|&p| (p - middle).norm()).fold(0.0, f64::max));
        if depth == 0 || distance.abs() > reach {
            return f64::from(distance < 0.0);
        }
        let [ab, bc, cd, da] = [a + b, b + c, c + d, d + a].map(|sum| sum * 0.5);
        let quarters = [[a, ab, middle, da], [ab, b, bc, middle], [middle, bc, c, cd], [da, middle, cd, d]];
        let area = |[a, b, c, d]: [Vec3; 4]| (c - a).cross(d - b).norm();
        quarters.iter().map(|&quarter| area(quarter) * self.share(quarter, normal, depth - 1)).sum::<f64>()
            / quarters.map(area).iter().sum::<f64>()
    }
}

impl Mesh {
    pub fn patch_index(&self, name: &str) -> Result<usize> {
        self.patches.iter().position(|patch| patch.name == name).ok_or_else(|| {
            let names = self.patches.iter().map(|patch| &patch.name);
            Error::input(format!("boundary `{name}` is not in the mesh")).suggest(name, "the mesh has", names)
        })
    }

    /// A face that the edge crosses is shared between the two patches, so a round hole has its true area on any mesh.
    pub fn cut_patch(&mut self, settings: &PatchSettings) -> Result<()> {
        let (side, name) = (self.patch_index(&settings.side)?, &settings.name);
        if settings.circle.is_some() == settings.region.is_some() {
            return Err(Error::input(format!("patch `{name}` needs either `circle` or `box`")));
        }
        super::check_name(name)?;
        if self.patch_index(name).is_ok() {
            return Err(Error::input(format!("the mesh has a boundary `{name}` already")));
        }
        let (mut inside, mut outside) = (Vec::new(), Vec::new());
        for face in &self.patches[side].faces {
            let share = settings.share(face.polygon.corners(&self.points), face.area / face.area.norm(), 8);
            for (faces, part) in
                [(&mut inside, share), (&mut outside, 1.0 - share)].into_iter().filter(|(_, part)| *part > 1e-9)
            {
                faces.push(BoundaryFace { area: face.area * part, share: face.share * part, ..*face });
            }
        }
        if inside.is_empty() {
            return Err(Error::input(format!("patch `{name}` does not touch `{}`", settings.side)));
        }
        self.patches[side].faces = outside;
        self.patches.push(Patch { name: name.clone(), faces: inside });
        Ok(())
    }

    /// Joins two patches that a translation maps onto each other, and removes both.
    pub fn join_periodic(&mut self, names: [&str; 2]) -> Result<()> {
        let (first, second) = (self.patch_index(names[0])?, self.patch_index(names[1])?);
        let (near, far) = (&self.patches[first].faces, &self.patches[second].faces);
        let mismatch =
            || Error::input(format!("`{}` and `{}` cannot be periodic: their faces do not match", names[0], names[1]));
        if near.len() != far.len() || first == second {
            return Err(mismatch());
        }
        let mean = |faces: &[BoundaryFace]| {
            faces.iter().fold(Vec3::zero(), |sum, face| sum + face.centre) / faces.len() as f64
        };
        // Sorted along a direction that no mesh is aligned with, a face's partner is among very few.
        let (shift, key) = (mean(far) - mean(near), |point: Vec3| point.dot(Vec3([0.537_412, 0.621_339, 0.570_177])));
        let mut sorted: Vec<&BoundaryFace> = far.iter().collect();
        sorted.sort_by(|a, b| key(a.centre).total_cmp(&key(b.centre)));
        for face in near {
            let [a, b, c, _] = face.polygon.corners(&self.points);
            let (image, tolerance) = (face.centre + shift, 1e-3 * (b - a).norm().min((c - b).norm()));
            let close = &sorted[sorted.partition_point(|other| key(other.centre) < key(image) - tolerance)..];
            let mut close = close.iter().take_while(|other| key(other.centre) <= key(image) + tolerance);
            let partner = close.find(|other| (other.centre - image).norm() <= tolerance).ok_or_else(mismatch)?;
            let offsets = [face, partner].map(|face| face.centre - self.centres[face.cell as usize]);
            self.faces.push(Face { cells: [face.cell, partner.cell], area: face.area, offsets });
        }
        self.periods.push(shift);
        self.patches.retain(|patch| !names.contains(&patch.name.as_str()));
        Ok(())
    }
}

//! Joins faces of the boundary that a translation maps onto each other.

use super::{Axis, BoundaryFace, Face, Mesh, Nearest, bounds};
use evm_support::vector::Vec3;
use evm_support::{Error, Result};

/// Two faces match if their centres and areas differ by less than this part of their shortest edge and area.
const TOLERANCE: f64 = 1e-3;

impl Mesh {
    /// Joins two patches, and removes both.
    pub fn join_patches(&mut self, names: [&str; 2]) -> Result<()> {
        let patches = [self.patch_index(names[0])?, self.patch_index(names[1])?];
        let [near, far] = patches.map(|patch| &self.patches[patch].faces);
        let mean = |faces: &[BoundaryFace]| {
            faces.iter().fold(Vec3::zero(), |sum, face| sum + face.centre) / faces.len() as f64
        };
        let (shift, count) = (mean(far) - mean(near), near.len());
        if count != far.len() || self.join(shift, |side, patch, _| patch == patches[side]) < count {
            let [a, b] = names;
            return Err(Error::input(format!("`{a}` and `{b}` cannot be periodic: their faces do not match"))
                .help("one translation must move each face onto its partner"));
        }
        Ok(())
    }

    /// Joins the sides of a box across an axis, or else the faces at the two ends of the mesh.
    pub fn join_across(&mut self, axis: Axis) -> Result<()> {
        let (sides, axis) = (axis.sides(), axis as usize);
        if sides.iter().all(|side| self.patch_index(side).is_ok()) {
            return self.join_patches(sides);
        }
        if self.periods.iter().any(|period| period[axis].abs() > (1.0 - 1e-9) * period.norm()) {
            return Ok(());
        }
        let ends = bounds(self.points.iter().copied()).map(|end| end[axis]);
        let is_at = |side: usize, face: &BoundaryFace| {
            (face.centre[axis] - ends[side]).abs() < 1e-6 * (ends[1] - ends[0])
                && face.area[axis].abs() > (1.0 - TOLERANCE) * face.area.norm()
        };
        let count = |side: usize| self.patches.iter().flat_map(|p| &p.faces).filter(|face| is_at(side, face)).count();
        let (count, shift) =
            (count(0).max(count(1)), Vec3([0, 1, 2].map(|i| f64::from(i == axis))) * (ends[1] - ends[0]));
        if self.join(shift, |side, _, face| is_at(side, face)) < count.max(1) {
            let name = Axis::NAMES[axis];
            return Err(Error::input(format!("the mesh cannot be periodic in {name}: its two ends do not match")));
        }
        Ok(())
    }

    /// Keeps one of each translation that a file states. One that moves nothing is a joint between blocks.
    pub(super) fn declare_periods(&mut self, shifts: impl Iterator<Item = Vec3>) {
        let [low, high] = bounds(self.points.iter().copied());
        for shift in shifts {
            let is_same = |other: &Vec3| (shift - *other).norm().min((shift + *other).norm()) < 1e-5 * shift.norm();
            let is_new = self.declared_periods.len() < 100 && !self.declared_periods.iter().any(is_same);
            if is_new && (1e-7..2.0).contains(&(shift.norm() / (high - low).norm())) {
                self.declared_periods.push(shift);
            }
        }
    }

    /// Joins what the file has declared periodic, among the patches that are `free`.
    pub fn join_declared(&mut self, is_free: impl Fn(&str) -> bool) {
        for shift in self.declared_periods.clone() {
            let free = Vec::from_iter(self.patches.iter().map(|patch| is_free(&patch.name)));
            self.join(shift, |_, patch, _| free[patch]);
        }
    }

    /// Joins each face of side 0 that `shift` moves onto one of side 1, and returns their number.
    /// `is_on` takes a side, a patch and a face. A patch that loses all its faces is removed.
    pub(super) fn join(&mut self, shift: Vec3, is_on: impl Fn(usize, usize, &BoundaryFace) -> bool) -> usize {
        let faces = || self.patches.iter().enumerate().flat_map(|(i, patch)| patch.faces.iter().map(move |f| (i, f)));
        let [near, far] = [0, 1].map(|side| {
            Vec::from_iter(
                faces().zip(0..).filter(|&((patch, face), _)| is_on(side, patch, face)).map(|(f, i)| (i, f.1)),
            )
        });
        let nearest = Nearest::among(&Vec::from_iter(far.iter().map(|(_, face)| face.centre)));
        let (mut is_joined, before) = (vec![false; faces().count()], self.faces.len());
        for (index, face) in near.into_iter().filter(|_| !far.is_empty()) {
            let (other, partner): (usize, _) = far[nearest.to(face.centre + shift)];
            let corners = face.polygon.corners(&self.points);
            let edges = (0..4).map(|i| (corners[i] - corners[(i + 1) % 4]).norm()).filter(|&length| length > 0.0);
            let is_match = (face.centre + shift - partner.centre).norm() <= TOLERANCE * edges.fold(f64::MAX, f64::min)
                && (face.area + partner.area).norm() <= TOLERANCE * face.area.norm();
            if is_match && !is_joined[index] && !is_joined[other] {
                (is_joined[index], is_joined[other]) = (true, true);
                let offsets = [face, partner].map(|face| face.centre - self.centres[face.cell as usize]);
                let (new, periodic) =
                    (Face { cells: [face.cell, partner.cell], area: face.area, offsets }, &mut self.faces.periodic);
                // The shares of a face that a patch has cut become one face again.
                let is_same = |old: &&mut Face| old.cells == new.cells && old.offsets == offsets;
                match periodic.iter_mut().take_while(|_| face.share < 1.0).find(is_same) {
                    Some(old) => old.area = old.area + new.area,
                    None => periodic.push(new),
                }
            }
        }
        let mut is_joined = is_joined.into_iter();
        self.patches.iter_mut().for_each(|patch| patch.faces.retain(|_| is_joined.next() == Some(false)));
        self.patches.retain(|patch| !patch.faces.is_empty());
        self.periods.extend((self.faces.len() > before).then_some(shift));
        self.faces.len() - before
    }
}

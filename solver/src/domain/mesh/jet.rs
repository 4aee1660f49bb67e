//! A plate with a round injector and its plenum, in body-fitted hexahedra. The stream is along x and the jet along y.
//!
//! The plan of the plate is a graded grid with a square cut out around the injector. Rings lead from that square to the
//! injector's edge, and on to a small square at its axis. The whole plan is stacked upwards, and its disc downwards.

use super::{Cells, Mesh, Shape};
use evm_support::Result;
use evm_support::memory::check_memory;
use evm_support::settings::Document;
use evm_support::simd::Lanes;
use evm_support::vector::Vec3;
use std::collections::HashMap;
use std::f64::consts::FRAC_PI_4;

#[derive(serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct JetSettings {
    /// Of the injector, m.
    diameter: f64,
    /// The cells across the injector's diameter. Every other size follows.
    resolution: usize,
    /// The height of the cells on the plate, m.
    wall_spacing: f64,
    /// The extent of the domain, in diameters: upstream, downstream, upwards and to each side.
    #[serde(default = "upstream")]
    upstream: f64,
    #[serde(default = "downstream")]
    downstream: f64,
    #[serde(default = "height")]
    height: f64,
    #[serde(default = "half_width")]
    half_width: f64,
    /// Whether only z > 0 is meshed.
    #[serde(default)]
    half: bool,
}

fn upstream() -> f64 {
    6.0
}

fn downstream() -> f64 {
    24.0
}

fn height() -> f64 {
    13.0
}

fn half_width() -> f64 {
    8.0
}

/// These lengths are in diameters. The half-widths of the square at the axis and of that around the injector:
const CORE: f64 = 0.25;
const FRAME: f64 = 1.0;
/// The depths at which the straight throat, the contraction and the plenum end, and the plenum's diameter.
const DEPTHS: [f64; 3] = [0.25, 1.75, 3.0];
const PLENUM: f64 = 2.5;
/// The height and the half-width of the plume, which has the finest cells outside the frame.
const PLUME: [f64; 2] = [6.0, 3.0];

const BOUNDARIES: [&str; 8] = ["inflow", "outflow", "plate", "top", "zmin", "zmax", "injector", "plenum"];

/// The plan of the plate.
#[derive(Default)]
struct Plan {
    /// x and z, in diameters.
    points: Vec<[f64; 2]>,
    known: HashMap<[i64; 2], u32>,
    /// Anticlockwise from above, and whether it lies in the injector.
    quadrilaterals: Vec<([u32; 4], bool)>,
}

impl Plan {
    /// Adds a block of `size` cells, whose corners are at `point`(i, j).
    fn add(&mut self, size: [usize; 2], point: impl Fn(usize, usize) -> [f64; 2], keeps: impl Fn([f64; 2]) -> bool) {
        for (i, j) in (0..size[0]).flat_map(|i| (0..size[1]).map(move |j| (i, j))) {
            let mut corners = [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(di, dj)| point(i + di, j + dj));
            let [a, b, c, d] = corners;
            if (c[1] - a[1]) * (d[0] - b[0]) < (c[0] - a[0]) * (d[1] - b[1]) {
                corners.reverse();
            }
            let centre = [0, 1].map(|axis| 0.25 * (a[axis] + b[axis] + c[axis] + d[axis]));
            if keeps(centre) {
                let is_inside = centre[0].hypot(centre[1]) < 0.5;
                let corners = corners.map(|corner| self.index(corner));
                self.quadrilaterals.push((corners, is_inside));
            }
        }
    }

    fn index(&mut self, point: [f64; 2]) -> u32 {
        // The offset keeps the simple fractions of a mesh away from the edges of the bins.
        *self.known.entry(point.map(|part| (part * 1e6 + 0.437).floor() as i64)).or_insert_with(|| {
            self.points.push(point);
            self.points.len() as u32 - 1
        })
    }
}

/// Nodes from 0 to `length`. Cells start at `first`, and grow by `growth` up to the size that `largest` allows there.
fn growing(length: f64, first: f64, growth: f64, largest: impl Fn(f64) -> f64) -> Vec<f64> {
    let (mut nodes, mut size) = (vec![0.0], first);
    while nodes[nodes.len() - 1] < length - 0.5 * size || nodes.len() == 1 {
        nodes.push(nodes[nodes.len() - 1] + size);
        size = (size * growth).min(largest(nodes[nodes.len() - 1]));
    }
    let end = nodes[nodes.len() - 1];
    nodes.into_iter().map(|node| node / end * length).collect()
}

impl JetSettings {
    fn check(&self, document: &Document) -> Result<()> {
        document.require("mesh.jet.diameter", (1e-9..1e6).contains(&self.diameter), "be from 1e-9 to 1e6 m")?;
        document.require("mesh.jet.resolution", (4..=200).contains(&self.resolution), "be from 4 to 200")?;
        let fits = (1e-7..=1.0 / self.resolution as f64).contains(&(self.wall_spacing / self.diameter));
        document.require(
            "mesh.jet.wall_spacing",
            fits,
            "be from 1e-7 diameters to the diameter over the resolution",
        )?;
        let extents = [
            ("upstream", self.upstream),
            ("downstream", self.downstream),
            ("height", self.height),
            ("half_width", self.half_width),
        ];
        extents.into_iter().try_for_each(|(key, extent)| {
            document.require(
                &format!("mesh.jet.{key}"),
                (1.5..=200.0).contains(&extent),
                "be from 1.5 to 200 diameters",
            )
        })
    }

    fn plan(&self, size: f64, growth: f64) -> Plan {
        let (mut plan, keeps) = (Plan::default(), |[_, z]: [f64; 2]| !self.half || z > 0.0);
        let (side, rings) = (2 * self.resolution.div_ceil(3), self.resolution.div_ceil(4));
        let across = |i: usize| 2.0 * i as f64 / side as f64 - 1.0;
        plan.add([side; 2], |i, j| [CORE * across(i), CORE * across(j)], keeps);
        let outwards = growing(1.0, size, growth, |_| 2.0 * FRAME / side as f64 / (FRAME - 0.5));
        // The corners of the injector's edge lie just outside the circle, so that it has the circle's area.
        let angle = 2.0 * FRAC_PI_4 / side as f64;
        let radius = 0.5 * (angle / angle.sin()).sqrt();
        for turn in [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]] {
            // That far from the circle towards the square of this half-width.
            let point = |i: usize, square: f64, part: f64| {
                let (sine, cosine) = (FRAC_PI_4 * across(i)).sin_cos();
                let [a, b] =
                    [(radius * cosine).towards(square, part), (radius * sine).towards(square * across(i), part)];
                [turn[0] * a - turn[1] * b, turn[1] * a + turn[0] * b]
            };
            plan.add([side, rings], |i, j| point(i, CORE, j as f64 / rings as f64), keeps);
            plan.add([side, outwards.len() - 1], |i, j| point(i, FRAME, outwards[j]), keeps);
        }
        let fine = 2.0 * FRAME / side as f64;
        let axis = |before: Vec<f64>, after: Vec<f64>| {
            let frame = (1..side).map(|i| FRAME * across(i));
            let before = before.into_iter().rev().map(|node| -FRAME - node);
            Vec::from_iter(before.chain(frame).chain(after.into_iter().map(|node| FRAME + node)))
        };
        let sideways =
            growing(self.half_width - FRAME, fine, growth, |z| fine * (1.0 + (z + FRAME - PLUME[1]).max(0.0)));
        let xs = axis(
            growing(self.upstream - FRAME, fine, growth, |x| fine * (1.0 + 0.2 * x)),
            growing(self.downstream - FRAME, fine, growth, |x| fine * (1.0 + 0.06 * x)),
        );
        let zs = axis(sideways.clone(), sideways);
        let is_outside = |[x, z]: [f64; 2]| x.abs().max(z.abs()) > FRAME && keeps([x, z]);
        plan.add([xs.len() - 1, zs.len() - 1], |i, j| [xs[i], zs[j]], is_outside);
        plan
    }

    pub fn build(&self, document: &Document) -> Result<Mesh> {
        self.check(document)?;
        let (size, wall) = (1.0 / self.resolution as f64, self.wall_spacing / self.diameter);
        let growth = 1.0 + 2.4 * size.min(0.125);
        let plan = self.plan(size, growth);
        let above = growing(self.height, wall, growth, |y| 2.5 * size * (1.0 + (y - PLUME[0]).max(0.0)));
        let below = growing(DEPTHS[2], wall, growth.max(1.25), |_| 2.0 * size);
        let count = (plan.quadrilaterals.len() * above.len()) as f64;
        check_memory(&format!("a mesh of {count} cells"), count * super::bytes_per_cell())
            .map_err(|error| document.locate("mesh.jet.resolution", error))?;
        let heights = Vec::from_iter(below.iter().skip(1).rev().map(|depth| -depth).chain(above));
        let (mut points, mut cells) = (Vec::new(), Cells::default());
        let mut numbers = vec![u32::MAX; plan.points.len() * heights.len()];
        let mut number = |point: u32, level: usize| {
            let number = &mut numbers[level * plan.points.len() + point as usize];
            if *number == u32::MAX {
                let ([x, z], y) = (plan.points[point as usize], heights[level]);
                *number = points.len() as u32;
                points.push(Vec3([x * widening(y), y, z * widening(y)]) * self.diameter);
            }
            *number
        };
        for level in 0..heights.len() - 1 {
            for (corners, _) in plan.quadrilaterals.iter().filter(|(_, is_inside)| *is_inside || heights[level] >= 0.0)
            {
                let corners: [u32; 8] = std::array::from_fn(|i| number(corners[i % 4], level + i / 4));
                cells.push(Shape::Hexahedron, &corners);
            }
        }
        let mut mesh = Mesh::with_sorted_boundary(points, cells, &BOUNDARIES, |centre, normal| {
            let side = (0..3)
                .find(|&axis| normal[axis].abs() > 1.0 - 1e-9)
                .map(|axis| 2 * axis + usize::from(normal[axis] > 0.0));
            match side {
                Some(side) if centre[1] >= 0.0 => side,
                Some(2) => 7,
                Some(4) if self.half && centre[2].abs() < 1e-9 * self.diameter => 4,
                _ => 6,
            }
        })?;
        if self.half {
            "symmetry".clone_into(&mut mesh.patches[4].name);
        }
        Ok(mesh)
    }
}

/// The width of the passage at height `y`, in diameters.
fn widening(y: f64) -> f64 {
    let part = ((-y - DEPTHS[0]) / (DEPTHS[1] - DEPTHS[0])).clamp(0.0, 1.0);
    1.0 + (PLENUM - 1.0) * part * part * (3.0 - 2.0 * part)
}

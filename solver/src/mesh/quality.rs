//! What a user wants to know of a mesh before running on it.

use super::{Mesh, bounds};
use serde_json::{Value, json};

impl Mesh {
    pub fn report(&self) -> Value {
        let faces = || self.faces.iter().filter(|face| !face.is_idle());
        let greatest = |values: &mut dyn Iterator<Item = f64>| values.fold(0.0, f64::max);
        let angle =
            faces().map(|face| face.area.cross(face.span()).norm().atan2(face.area.dot(face.span())).to_degrees());
        let skewness = faces()
            .map(|face| face.offsets[0].tangential(face.span() / face.span().norm()).norm() / face.span().norm());
        let growth =
            faces().map(|face| face.cells.map(|cell| self.volumes[cell as usize])).map(|[a, b]| a.max(b) / a.min(b));
        let boundaries: Value = self.patches.iter().map(|patch| (patch.name.as_str(), patch.faces.len())).collect();
        let area = |patch: &super::Patch| patch.faces.iter().map(|face| face.area.norm()).sum::<f64>();
        let [min, max] = bounds(self.points.iter().copied());
        json!({
            "cells": self.cells.len(),
            "volume": self.volumes.iter().sum::<f64>(),
            "min": min.0,
            "max": max.0,
            "boundaries": boundaries,
            "areas": self.patches.iter().map(|patch| (patch.name.as_str(), area(patch))).collect::<Value>(),
            "quality": {
                "least_volume": self.volumes.iter().copied().fold(f64::MAX, f64::min),
                "greatest_volume_ratio": greatest(&mut { growth }),
                "greatest_non_orthogonality_degrees": greatest(&mut { angle }),
                "greatest_skewness": greatest(&mut { skewness }),
            },
        })
    }
}

//! Fields in the mesh's own order of cells: some of them whole, or all of them in some cells.

use super::sheet::Sheet;
use crate::domain::mesh::{Axis, Mesh};
use crate::io::solution::Field;
use evm_support::vector::Vec3;
use std::collections::BTreeMap;
use std::ops::Range;

/// The place in the `list` of the field that a `name` means, and which components: `velocity_x` is one of `velocity`.
pub(super) fn select(list: &[Field], name: &str) -> Option<(usize, Range<usize>)> {
    let whole = list.iter().position(|field| field.name == name).map(|index| (index, 0..list[index].components));
    whole.or_else(|| {
        let (vector, axis) = name.rsplit_once('_')?;
        let axis = Axis::NAMES.iter().position(|own| *own == axis)?;
        Some((list.iter().position(|field| field.name == vector && field.components == 3)?, axis..axis + 1))
    })
}

/// One component as it is, or the length of several.
pub(super) fn magnitude(components: &[f64]) -> f64 {
    if let [value] = components { *value } else { components.iter().map(|x| x * x).sum::<f64>().sqrt() }
}

#[derive(Default)]
pub(crate) struct Fields {
    pub list: Vec<Field>,
    /// For each field, its components in one cell, then in the next.
    pub(super) values: Vec<Vec<f64>>,
}

impl Fields {
    fn find(&self, name: &str) -> Option<(&Field, &Vec<f64>)> {
        self.list.iter().zip(&self.values).find(|(field, _)| field.name == name)
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub fn vectors(&self, name: &str) -> Option<Vec<Vec3>> {
        Some(self.find(name).filter(|(field, _)| field.components == 3)?.1.chunks(3).map(Vec3::from_slice).collect())
    }

    /// A row for each of these cells, with its centre and every field.
    pub fn sheet(&self, mesh: &Mesh, cells: &[usize]) -> Sheet {
        sheet_of(&self.list, mesh, cells, |cell| {
            self.list
                .iter()
                .zip(&self.values)
                .flat_map(|(field, all)| &all[cell * field.components..][..field.components])
                .copied()
                .collect()
        })
    }

    /// The field with this name; the length of a vector.
    pub fn scalar(&self, name: &str) -> Option<(&Field, Vec<f64>)> {
        self.find(name).map(|(field, values)| (field, values.chunks(field.components).map(magnitude).collect()))
    }

    /// The same, or a component of a vector.
    pub fn drawn(&self, name: &str) -> Option<Vec<f64>> {
        let (index, own) = select(&self.list, name)?;
        Some(self.values[index].chunks(self.list[index].components).map(|all| magnitude(&all[own.clone()])).collect())
    }

    /// A row for each cell, with its coordinate on this `axis` and all that can be drawn.
    pub fn along(&self, mesh: &Mesh, axis: usize) -> Sheet {
        let vectors = self.list.iter().filter(|field| field.components == 3);
        let components = vectors.flat_map(|field| Axis::NAMES.map(|axis| format!("{}_{axis}", field.name)));
        let names = Vec::from_iter(self.list.iter().map(|field| field.name.clone()).chain(components));
        let columns = Vec::from_iter(names.iter().filter_map(|name| self.drawn(name)));
        let row =
            |cell: usize| [mesh.centres[cell][axis]].into_iter().chain(columns.iter().map(|own| own[cell])).collect();
        Sheet {
            rows: (0..mesh.cells.len()).map(row).collect(),
            columns: [vec![Axis::NAMES[axis].to_owned()], names].concat(),
        }
    }
}

/// What the root keeps of the fields while they pass through it.
pub(super) struct Kept {
    all: Vec<Field>,
    pub whole: Fields,
    /// Every component of every field, in some cells.
    rows: BTreeMap<usize, Vec<f64>>,
}

impl Kept {
    pub fn new(all: &[Field], names: &[String], cells: impl Iterator<Item = usize>) -> Self {
        let list = Vec::from_iter(all.iter().filter(|field| names.contains(&field.name)).cloned());
        let whole = Fields { values: vec![Vec::new(); list.len()], list };
        Self { all: all.to_vec(), whole, rows: cells.map(|cell| (cell, Vec::new())).collect() }
    }

    /// Takes in the `values` of a field for the cells from number `first`. Fields and cells must come in order.
    pub fn take(&mut self, field: &Field, first: usize, values: &[f64]) {
        for (cell, row) in self.rows.range_mut(first..first + values.len() / field.components) {
            row.extend(&values[(cell - first) * field.components..][..field.components]);
        }
        let whole = self.whole.list.iter().zip(&mut self.whole.values);
        whole.filter(|(own, _)| own.name == field.name).for_each(|(_, all)| all.extend(values));
    }

    /// A row for each of these cells, with its centre and every field.
    pub fn sheet(&self, mesh: &Mesh, cells: &[usize]) -> Sheet {
        sheet_of(&self.all, mesh, cells, |cell| self.rows[&cell].clone())
    }
}

fn sheet_of(list: &[Field], mesh: &Mesh, cells: &[usize], values: impl Fn(usize) -> Vec<f64>) -> Sheet {
    let columns = list.iter().flat_map(|field| match field.components {
        1 => vec![field.name.clone()],
        _ => Axis::NAMES.map(|axis| format!("{}_{axis}", field.name)).into(),
    });
    Sheet {
        rows: cells.iter().map(|&cell| [&mesh.centre(cell).0, &values(cell)[..]].concat()).collect(),
        ..Sheet::new(Axis::NAMES.map(str::to_owned).into_iter().chain(columns))
    }
}

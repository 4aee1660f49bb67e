//! The conserved variables at the start of a run.

mod earlier;

mod regions;

pub(crate) use regions::{Beneath, Region};

use super::fields::Fields;
use super::model::{Model, Prescribed, to_conserved};
use crate::domain::mesh::{Axis, Mesh};
use crate::domain::parallel::{first_fault, on_root, singly};
use crate::io::output::Saved;
use crate::physics::formula::Formula;
use crate::physics::isotropic;
use crate::physics::state::{Derived, SLOTS, set_vector, vector};
use earlier::EarlierField;
use evm_support::Result;
use evm_support::cli::warn;
use evm_support::simd::{Row, SingleRow};
use evm_support::vector::Vec3;
use rayon::prelude::*;

pub(crate) struct Initial {
    /// With a `field`, only their velocity counts, as an addition, and the scalars that they name or that the field lacks.
    pub values: Prescribed,
    /// Of isotropic turbulence, which is added to the velocity. A `field` gives it its phases, and not its own velocity.
    pub spectrum: Option<Formula>,
    /// Only the root has its contents.
    pub field: Option<Option<Saved>>,
    /// The `field` covers one side of the plane where this coordinate is zero, and its reflection the other.
    pub mirror: Option<Axis>,
    /// Later ones lie over earlier ones.
    pub regions: Vec<Region>,
}

impl Initial {
    /// Sets the conserved variables, and the temperatures from which the search for the primitive ones starts.
    pub fn apply(self, model: &Model, fields: &mut Fields, mesh: &Mesh) -> Result<()> {
        let take = |saved: Option<Saved>| EarlierField::new(saved, self.mirror, model, &self.values, mesh);
        let (mut earlier, mut eddies) = (self.field.map(take).transpose()?, Vec::new());
        if let Some(spectrum) = &self.spectrum {
            let (spread, mut whole) = (model.grid.cell_spread(), Vec::new());
            if let Some(EarlierField { velocity, .. }) = &mut earlier {
                spread.gather(1, &|cell, own| own[0] = velocity[cell], &mut |_, slab| {
                    whole.extend_from_slice(slab);
                    Ok(())
                })?;
                velocity.fill([0.0; 3]);
            }
            // That of the fourth-order flux, so that the field makes no sound at first.
            let symbol = |angle: f64| angle.sin() * (4.0 - angle.cos());
            let all = on_root(|| isotropic::velocities(mesh, spectrum, earlier.as_ref().map(|_| &whole[..]), &symbol))?
                .unwrap_or_default();
            eddies = spread.share(|cell| all[cell])?;
        }
        let (Model { gas, grid, layout, .. }, mut conserved, mut derived) =
            (model, fields.conserved.whole(), &mut fields.derived[..]);
        let axes = grid.thick_axes();
        for (index, region) in self.regions.iter().enumerate() {
            if grid.sums(|cell| [f64::from(region.holds(grid.centres[cell], &axes))]) == [0.0] {
                warn(format_args!("`initial.region[{index}]` has no effect: it holds the centre of no cell"));
            }
        }
        let blocks =
            grid.blocks.iter().map(|block| (block.cells.start, conserved.take(block), block.take(&mut derived, 1)));
        let faults = singly(blocks).filter_map(|(first, mut conserved, derived)| {
            let (mut rows, mut narrow) = (vec![Row::ZERO; layout.all_rows()], vec![0.0; layout.narrow.len()]);
            let faults = (first..).zip(derived).filter_map(|(cell, derived)| {
                let mut set = self.values.evaluate(gas, layout, grid.centres[cell], 0.0, (&mut rows, &mut narrow));
                if let Some(&eddy) = eddies.get(cell) {
                    let velocity = vector(&rows[0]) + Vec3(eddy);
                    set_vector(&mut rows[0], velocity);
                }
                let mut temperature = to_conserved(gas, layout, (&rows, &narrow), conserved.place(cell - first));
                if let Some(earlier) = &earlier {
                    temperature = earlier.sample(model, cell, vector(&rows[0]), &mut conserved, cell - first);
                }
                for region in self.regions.iter().filter(|region| region.holds(grid.centres[cell], &axes)) {
                    set = set.and_then(|()| {
                        region.patch(model, grid.centres[cell], (&mut conserved, cell - first), &mut temperature)
                    });
                }
                *derived = SingleRow::narrowed(Derived { temperature, ..Derived::from_row([0.0; SLOTS]) }.to_row());
                Some((grid.original[cell], set.err()?))
            });
            faults.min_by_key(|fault| fault.0)
        });
        first_fault(faults.min_by_key(|fault| fault.0))
    }
}

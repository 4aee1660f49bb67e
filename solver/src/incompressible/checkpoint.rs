//! The flow's part of a checkpoint: its unknowns, and what its models remember. The rest follows from those.

use super::flow::Flow;
use super::lanes::Field;
use super::model::Model;
use super::schemes::Home;
use crate::domain::parallel::greatest;
use crate::io::checkpoint::Archive;
use crate::physics::turbulence::{Memory, WallModel};
use bytemuck::cast_slice_mut;
use evm_support::Result;
use evm_support::simd::WIDTH;

fn exchange_field(archive: &mut Archive, model: &Model, name: &str, home: Home, field: &mut Field) -> Result<()> {
    let (grid, slots) = (&model.grid, &model.geometry.slots);
    match home {
        Home::Cells => archive.spread(name, &grid.cell_spread(), 1, field),
        Home::Ghosts => archive.spread(name, &grid.ghost_spread(), 1, field),
        Home::Own => archive.array(name, field),
        // A row has the faces of a cell.
        Home::Slots => {
            let most = (0..grid.padded() / WIDTH).map(|batch| slots.of(batch).len()).max().unwrap_or(0);
            let width = greatest([most.max(1) as f64])[0] as usize;
            let places = || grid.own().flat_map(|cell| (cell * width..).zip(slots.places(cell)));
            let mut rows = vec![0.0; grid.padded() * width];
            places().for_each(|(entry, place)| rows[entry] = field[place]);
            archive.spread(name, &grid.cell_spread(), width, &mut rows)?;
            places().for_each(|(entry, place)| field[place] = rows[entry]);
            Ok(())
        }
    }
}

impl Flow {
    /// The flow is at this `time` (s). Its `scheme` has a name, which must be that of the checkpoint.
    pub fn exchange(&mut self, archive: &mut Archive, scheme: &str, time: f64) -> Result<()> {
        let Self { model, fields, projection, .. } = self;
        let names = Vec::from_iter(model.scalars.iter().map(|scalar| scalar.name.as_str())).join(" ");
        for (name, text, difference) in [
            ("scheme", scheme, "another `incompressible.scheme` or `stencil`"),
            ("density", &model.fluid.density.to_string(), "another `gas.density`"),
            ("scalars", &names, "other scalars, or a closure with others"),
        ] {
            if !archive.agrees(name, text)? {
                return Err(archive.mismatch(difference));
            }
        }
        let [x, y, z] = &mut fields.drive.0;
        archive.numbers("projection", [&mut self.last_step, x, y, z])?;
        fields.drive = fields.drive * f64::from(model.forcing.bulk_velocity.is_some());
        let mut counts = [self.stages, projection.solutions, projection.iterations];
        archive.array("counts", &mut counts)?;
        [self.stages, projection.solutions, projection.iterations] = counts;
        let ([u, v, w], fluxes) = (&mut fields.velocity, &mut fields.fluxes);
        let cells = [("velocity_x", u), ("velocity_y", v), ("velocity_z", w), ("pressure", &mut fields.pressure)];
        let mut arrays = Vec::from(cells.map(|(name, field)| (name.to_owned(), Home::Cells, field)));
        arrays.push(("fluxes".to_owned(), Home::Slots, &mut fluxes.inner));
        arrays.push(("boundary_fluxes".to_owned(), Home::Ghosts, &mut fluxes.outer));
        let remembers = self.last_step > 0.0;
        arrays.push(("departed".to_owned(), Home::Ghosts, &mut fields.departed.values));
        arrays.extend(remembers.then(|| ("rate.departed".to_owned(), Home::Ghosts, &mut fields.departed.memory)));
        for (scalar, own) in model.scalars.iter().zip(&mut fields.scalars) {
            arrays.push((format!("scalar.{}", scalar.name), Home::Cells, &mut own.cells.values));
            arrays.push((format!("departed.{}", scalar.name), Home::Ghosts, &mut own.departed.values));
        }
        arrays.into_iter().try_for_each(|(name, home, field)| exchange_field(archive, model, &name, home, field))?;
        for (number, (home, field)) in self.scheme.unknowns().into_iter().enumerate() {
            exchange_field(archive, model, &format!("staggered.{number}"), home, field)?;
        }
        for (number, (home, field)) in self.scheme.memory().into_iter().enumerate().filter(|_| remembers) {
            exchange_field(archive, model, &format!("rate.{number}"), home, field)?;
        }
        // What a checkpoint lacks of these starts afresh.
        let memory = if model.turbulence.has_vortices() { "vortex_axes" } else { "coefficients" };
        if !matches!(model.turbulence.needs.memory, Memory::None) && archive.has(memory) {
            archive.spread::<f32>(memory, &model.grid.cell_spread(), WIDTH, cast_slice_mut(&mut fields.remembered))?;
        }
        if model.turbulence.wall_model == WallModel::VirtualWall && archive.has("virtual_wall") {
            archive.spread::<f64>(
                "virtual_wall",
                &model.grid.ghost_spread(),
                2,
                cast_slice_mut(&mut fields.virtual_walls),
            )?;
        }
        if archive.is_loading() {
            let fluxes = fields.fluxes.outer.clone();
            self.set_time(time)?;
            self.fields.fluxes.outer = fluxes;
            self.settle(time, None);
        }
        Ok(())
    }
}

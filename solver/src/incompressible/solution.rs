//! What the flow shows to output. It has the fields of a gas, of which those of heat and sound are constant.

use super::fields::{Site, Transported, vector_at};
use super::flow::Flow;
use super::geometry::Ghost;
use super::lanes;
use crate::domain::grid::Grid;
use crate::domain::parallel::sums;
use crate::io::solution::{Boundary, Burning, Field, Outflow, Reader, Reported, Solution, WallLoads};
use crate::physics::axisymmetry::turning;
use crate::physics::boundary::Surface;
use crate::physics::scalar::Scalar;
use crate::physics::turbulence::WallModel;
use evm_support::vector::Vec3;

impl Flow {
    /// Pa.
    fn pressure(&self, index: usize) -> f64 {
        self.fields.sites.datum + self.model.fluid.density * (self.fields.pressure[index] - self.means[1])
    }

    /// Reads a `value` of each boundary face by the number of its ghost. Padding has the default.
    fn on_faces<'a, T: Default>(&'a self, value: impl Fn(&Site, &Ghost) -> T + Sync + 'a) -> Reader<'a, T> {
        let (ghosts, mut places) = (&self.model.geometry.ghosts, vec![None; self.model.grid.ghosts()]);
        ghosts.iter().enumerate().for_each(|(place, ghost)| places[ghost.number] = Some(place));
        Box::new(move |number| {
            places[number].map_or_else(T::default, |place| value(&self.fields.sites.list[place], &ghosts[place]))
        })
    }

    /// N.
    fn momentum_outflow(&self, site: &Site, ghost: &Ghost) -> Vec3 {
        (site.convected + site.friction)
            .mul_add(self.model.fluid.density, ghost.face.area * self.pressure(ghost.face.beyond))
    }

    fn reported_scalars(&self) -> impl Iterator<Item = (&Scalar, &Transported)> + Clone {
        self.model.scalars.iter().zip(&self.fields.scalars).filter(|(scalar, _)| scalar.report.is_some())
    }

    /// The density times the sum over each patch of a field of the ghosts.
    fn masses(&self, values: &lanes::Field) -> Vec<f64> {
        let terms = self
            .model
            .geometry
            .ghosts
            .iter()
            .map(|ghost| (ghost.patch, self.model.fluid.density * values[ghost.number]));
        sums(self.model.conditions.len(), terms)
    }

    /// The mass and the scalars that have left through each patch since the start.
    pub fn departed(&self) -> Vec<Outflow> {
        let scalars = Vec::from_iter(self.reported_scalars().map(|(_, own)| self.masses(&own.departed.values)));
        let outflow = |(patch, mass): (usize, f64)| Outflow {
            mass,
            momentum: Vec3::zero(),
            energy: 0.0,
            scalars: scalars.iter().map(|own| own[patch]).collect(),
        };
        self.masses(&self.fields.departed.values).into_iter().enumerate().map(outflow).collect()
    }

    /// Those that [`Solution::reported`] has.
    pub fn passive_scalars(&self) -> &[Scalar] {
        &self.model.scalars[self.model.turbulent()..]
    }

    /// The fields of its turbulence models, and its passive scalars.
    fn models(&self) -> [Vec<(Field, Reader<'_>)>; 2] {
        let (turbulence, [.., energy, _]) = (&self.model.turbulence, &self.fields.subgrid);
        let mut turbulent = Vec::from_iter(self.model.scalars.iter().zip(&self.fields.scalars).map(|(scalar, own)| {
            (Field::scalar(&scalar.name, &scalar.unit), Box::new(|cell: usize| own.cells.values[cell]) as Reader)
        }));
        let passive = turbulent.split_off(self.model.turbulent());
        if turbulence.needs.lengths {
            turbulent.push((
                Field::scalar("wall_distance", "m"),
                Box::new(|cell| turbulence.wall_distance(cell).unwrap_or(f64::NAN)),
            ));
        }
        if turbulence.has_vortices() {
            turbulent.push((Field::scalar("subgrid_energy", "J/kg"), Box::new(|cell| energy[cell])));
        }
        [turbulent, passive]
    }
}

fn component(name: &str) -> Option<usize> {
    ["velocity_x", "velocity_y", "velocity_z"].iter().position(|own| *own == name)
}

impl Solution for Flow {
    fn grid(&self) -> &Grid {
        &self.model.grid
    }

    fn has_heat(&self) -> bool {
        false
    }

    fn field(&self, name: &str) -> Option<Reader<'_>> {
        let (fluid, constant) = (self.model.fluid, |value: f64| Box::new(move |_| value) as Reader);
        if let Some(values) = component(name).map(|axis| &self.fields.velocity[axis][..]) {
            return Some(Box::new(|cell| values[cell]));
        }
        Some(match name {
            "density" => constant(fluid.density),
            "temperature" => constant(fluid.temperature),
            "sound_speed" => constant(f64::INFINITY),
            "shock_sensor" | "internal_energy" | "upwind_weight" | "contact_weight" => constant(0.0),
            "pressure" => Box::new(|cell| self.pressure(cell)),
            "eddy_viscosity" => Box::new(move |cell| fluid.density * self.fields.eddy_at(cell)),
            _ => self.models().into_iter().flatten().find(|(field, _)| field.name == name)?.1,
        })
    }

    fn gradient(&self, name: &str) -> Option<Reader<'_, Vec3>> {
        let (axis, grid, velocity) = (component(name)?, &self.model.grid, &self.fields.velocity);
        Some(Box::new(move |cell| {
            let around = grid.radius(cell).map_or(0.0, |radius| turning(vector_at(velocity, cell), 1.0 / radius)[axis]);
            grid.gradient(cell, |other| velocity[axis][other]) + Vec3([0.0, 0.0, around])
        }))
    }

    fn refresh_halo(&mut self) {}

    fn reported(&self) -> Vec<Reported> {
        let reports = self.reported_scalars().filter_map(|(scalar, _)| scalar.report.clone());
        reports
            .map(|own| Reported {
                name: own.field,
                symbol: own.symbol,
                substance: own.substance,
                has_budget: own.has_budget,
                is_passive: true,
            })
            .collect()
    }

    fn model_fields(&self) -> [Vec<Field>; 2] {
        self.models().map(|list| list.into_iter().map(|field| field.0).collect())
    }

    fn model_values(&self) -> Reader<'_, [Vec<f64>; 2]> {
        let lists = self.models();
        Box::new(move |cell| lists.each_ref().map(|list| list.iter().map(|field| field.1(cell)).collect()))
    }

    fn stagnation(&self) -> Reader<'_, [f64; 3]> {
        Box::new(|cell| {
            let total = self.pressure(cell)
                + 0.5 * self.model.fluid.density * vector_at(&self.fields.velocity, cell).norm_squared();
            [total, self.model.fluid.temperature, total]
        })
    }

    fn burning(&self) -> Option<Reader<'_, Burning>> {
        None
    }

    fn boundaries(&self) -> Vec<Boundary> {
        let boundaries = self.model.conditions.iter().map(|own| Boundary {
            name: own.name.clone(),
            is_open: !own.kind.is_closed(),
            is_wall: matches!(own.kind.rules().surface, Surface::SlipWall | Surface::NoSlipWall),
        });
        boundaries.collect()
    }

    /// The energy is kinetic, with the work of the pressure.
    fn outflows(&self) -> Vec<Outflow> {
        let (fields, density) = (&self.fields, self.model.fluid.density);
        let terms =
            Vec::from_iter(fields.sites.list.iter().zip(&self.model.geometry.ghosts).flat_map(|(site, ghost)| {
                let (Vec3([x, y, z]), place) = (self.momentum_outflow(site, ghost), ghost.face.beyond);
                let total = self.pressure(place) + 0.5 * density * vector_at(&fields.velocity, place).norm_squared();
                (4 * ghost.patch..).zip([x, y, z, total * fields.fluxes.outer[ghost.number]])
            }));
        let all = sums(4 * self.model.conditions.len(), terms.into_iter());
        let scalars = Vec::from_iter(self.reported_scalars().map(|(_, own)| self.masses(&own.outflows)));
        let outflow = |(patch, (mass, own)): (usize, (f64, &[f64]))| Outflow {
            mass,
            momentum: if self.model.grid.is_axisymmetric { Vec3([own[0], 0.0, 0.0]) } else { Vec3::from_slice(own) },
            energy: own[3],
            scalars: scalars.iter().map(|own| own[patch]).collect(),
        };
        self.masses(&fields.fluxes.outer).into_iter().zip(all.chunks(4)).enumerate().map(outflow).collect()
    }

    fn face_outflows(&self) -> Reader<'_, (f64, Vec3)> {
        self.on_faces(|site, ghost| {
            (self.model.fluid.density * self.fields.fluxes.outer[ghost.number], self.momentum_outflow(site, ghost))
        })
    }

    fn wall_loads(&self) -> Reader<'_, WallLoads> {
        self.on_faces(|site, Ghost { face, .. }| {
            let (fluid, area) = (self.model.fluid, face.area.norm());
            let Vec3([x, y, z]) = site.friction.tangential(face.area / area) * (fluid.density / area);
            [
                self.pressure(face.beyond),
                x,
                y,
                z,
                0.0,
                fluid.temperature,
                fluid.density,
                fluid.density * fluid.viscosity,
            ]
        })
    }

    fn wall_fields(&self) -> Vec<(&'static str, Reader<'_>)> {
        let karman: Reader = Box::new(|ghost| 1.0 / self.fields.virtual_walls[ghost].inverse_karman);
        Vec::from_iter((self.model.turbulence.wall_model == WallModel::VirtualWall).then_some(("karman", karman)))
    }
}

//! `evm-tablegen plot` and `evm-tablegen export`: the plane of Z and τ at one density and energy.

use super::arguments::TableArgument;
use crate::{Error, Lookup, Result, State, Table};
use evm_support::cli::{Output, number, significant};
use evm_support::files::{unwritable, write_bytes};
use evm_support::plot::{ColourMap, Colouring, Page, Palette, Quantity, Surface};
use serde_json::{Value, json};
use std::sync::Arc;

#[derive(clap::Args)]
struct Slice {
    #[command(flatten)]
    table: TableArgument,
    /// Internal energy, J/kg [default: 3e5, as in Fig. 1 of Candler et al. (2017)]
    #[arg(long, value_parser = number, conflicts_with = "temperature")]
    energy: Option<f64>,
    /// Hold the unburnt temperature at this value, K, in place of the energy
    #[arg(long, value_parser = number)]
    temperature: Option<f64>,
    /// Densities, kg/m³; each gives one plane
    #[arg(long, value_parser = number, value_delimiter = ',', default_value = "0.1,1")]
    density: Vec<f64>,
    /// The largest mixture fraction [default: 1 for export; an equivalence ratio of 5 for plot]
    #[arg(long, value_parser = number)]
    z_max: Option<f64>,
    #[command(flatten)]
    output: Output,
}

/// The state and its values for each τ, at each Z.
type Plane = Vec<(State, Vec<Lookup>)>;

impl Slice {
    fn planes(&self, table: &Table, usual_z_max: f64) -> Result<Vec<Plane>> {
        let (nodes, z_max) = (&table.axes.mixture_fraction.nodes, self.z_max.unwrap_or(usual_z_max));
        let fractions = &nodes[..nodes.partition_point(|&z| z <= z_max).max(2)];
        let column = |density: f64, z: f64| {
            let unburnt = self.temperature.map(|temperature| table.unburnt_state(z, temperature, 1e5)).transpose()?;
            let state = State {
                energy: unburnt.map_or(self.energy.unwrap_or(3e5), |state| state.energy),
                density,
                mixture_fraction: z,
            };
            Ok((state, table.axes.evolution.nodes.iter().map(|&tau| table.lookup(state, tau)).collect::<Vec<_>>()))
        };
        let plane = |&density: &f64| {
            let mut plane: Plane = fractions.iter().map(|&z| column(density, z)).collect::<Result<_>>()?;
            plane.retain(|(_, column)| column[0].is_inside);
            let ([e0, e1], [d0, d1]) = (table.energy_range(), table.density_range());
            let ranges =
                format!("it covers {e0:.4e} to {e1:.4e} J/kg and {d0:.4} to {d1:.4} kg/m³; see --energy and --density");
            if plane.len() < 2 {
                Err(Error::input("this slice lies outside the table").help(ranges))
            } else {
                Ok(plane)
            }
        };
        self.density.iter().map(plane).collect()
    }
}

#[derive(clap::Args)]
pub(super) struct Plot {
    #[command(flatten)]
    slice: Slice,
    /// What to draw: zeta, temperature, pressure or a species [default: zeta and the first product]
    #[arg(long, value_delimiter = ',')]
    field: Vec<String>,
    #[command(flatten)]
    page: Page,
}

impl Plot {
    pub fn run(mut self, overrides: &[String]) -> Result<Value> {
        self.page.check_flags()?;
        let (path, table) = (self.slice.output.claim()?, self.slice.table.open(overrides)?);
        let (chemistry, taus) = (table.chemistry(), &table.axes.evolution.nodes);
        if self.field.is_empty() {
            self.field = vec!["zeta".to_owned(), chemistry.mechanism.species_names()[chemistry.products[0]].to_owned()];
        }
        let mut maps = Vec::new();
        for plane in self.slice.planes(&table, chemistry.at_equivalence_ratio(5.0))? {
            let level = match self.slice.temperature {
                Some(temperature) => format!("{temperature} K unburnt"),
                None => format!("e = {} MJ/kg", significant(1e-6 * plane[0].0.energy, 4)),
            };
            let surface = Arc::new(surface(&plane, taus));
            for field in &self.field {
                let (quantity, value) = quantity(&table, field)?;
                maps.push(ColourMap {
                    title: format!("{level}, ρ = {} kg/m³", plane[0].0.density),
                    axes: [Quantity::new("mixture fraction Z", ""), Quantity::new("τ", "")],
                    surface: surface.clone(),
                    values: plane.iter().flat_map(|column| &column.1).map(|found| value(found) as f32).collect(),
                    colouring: Colouring::new(quantity, Palette::Inferno),
                    group: maps.len(),
                    contours: Vec::new(),
                    to_scale: false,
                });
            }
        }
        ColourMap::save_grid(&maps, self.field.len(), &self.page, path)?;
        Ok(json!({"picture": path.display().to_string()}))
    }
}

/// Without the states that no gas has.
fn surface(plane: &Plane, taus: &[f64]) -> Surface {
    let (count, points) =
        (taus.len(), plane.iter().flat_map(|own| taus.iter().map(|&tau| [own.0.mixture_fraction, tau])));
    let last_corners = (count..plane.len() * count).filter(|point| point % count > 0);
    let triangles = last_corners.flat_map(|c| [[c - count - 1, c - 1, c], [c - count - 1, c, c - count]]);
    let exists =
        |corners: &[usize; 3]| corners.iter().all(|point| plane[point / count].1[point % count].temperature > 0.0);
    Surface { points: points.collect(), triangles: triangles.filter(exists).collect() }
}

type Getter = Box<dyn Fn(&Lookup) -> f64>;

fn quantity(table: &Table, field: &str) -> Result<(Quantity, Getter)> {
    Ok(match field {
        "zeta" => (Quantity::new("ζ", "1/s"), Box::new(|found| found.zeta)),
        "temperature" => (Quantity::new(field, "K"), Box::new(|found| found.temperature)),
        "pressure" => (Quantity::new(field, "Pa"), Box::new(|found| found.pressure)),
        _ => {
            let species = table.mechanism().species_index(field.strip_prefix("Y_").unwrap_or(field));
            let species = species
                .map_err(|error| error.at("--field").help("the other fields are zeta, temperature and pressure"))?;
            (
                Quantity::new(&format!("mass fraction of {}", table.mechanism().species_names()[species]), ""),
                Box::new(move |found| found.mass_fractions[species]),
            )
        }
    })
}

#[derive(clap::Args)]
pub(super) struct Export {
    #[command(flatten)]
    slice: Slice,
}

impl Export {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        let (path, table) = (self.slice.output.claim()?, self.slice.table.open(overrides)?);
        let fixed = ["energy", "density", "z", "tau", "zeta", "temperature", "pressure"].map(str::to_owned);
        let mut rows = vec![Vec::from_iter(
            fixed.into_iter().chain(table.mechanism().species_names().iter().map(|name| format!("Y_{name}"))),
        )];
        for (state, column) in self.slice.planes(&table, 1.0)?.iter().flatten() {
            for (&tau, found) in
                table.axes.evolution.nodes.iter().zip(column).filter(|(_, found)| found.temperature > 0.0)
            {
                let values = [
                    state.energy,
                    state.density,
                    state.mixture_fraction,
                    tau,
                    found.zeta,
                    found.temperature,
                    found.pressure,
                ];
                rows.push(values.iter().chain(&found.mass_fractions).map(|&value| significant(value, 8)).collect());
            }
        }
        let mut writer = csv::Writer::from_writer(Vec::new());
        rows.iter().try_for_each(|row| writer.write_record(row)).map_err(|error| unwritable(path, error))?;
        write_bytes(path, &writer.into_inner().map_err(|error| unwritable(path, error))?)?;
        Ok(json!({"file": path.display().to_string(), "rows": rows.len() - 1}))
    }
}

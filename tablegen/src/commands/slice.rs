//! `evm-tablegen plot` and `evm-tablegen export`: the plane of Z and τ at one density and energy.

use super::arguments::TableArgument;
use crate::{Error, Lookup, Result, State, Table};
use evm_support::cli::{Output, number, significant};
use evm_support::files::{unwritable, write_bytes};
use evm_support::plot::{ColourMap, Palette, Vertex};
use serde_json::{Value, json};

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
}

impl Plot {
    pub fn run(mut self, overrides: &[String]) -> Result<Value> {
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
            for field in &self.field {
                let (label, value) = quantity(&table, field)?;
                let vertex = |(i, j): (usize, usize)| Vertex {
                    position: [plane[i].0.mixture_fraction, taus[j]],
                    value: value(&plane[i].1[j]),
                };
                let corners = (1..plane.len())
                    .flat_map(|i| (1..taus.len()).map(move |j| [(i - 1, j - 1), (i, j - 1), (i, j), (i - 1, j)]));
                let triangles = corners.flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]);
                let exists =
                    |corners: &[(usize, usize); 3]| corners.iter().all(|&(i, j)| plane[i].1[j].temperature > 0.0);
                maps.push(ColourMap {
                    title: format!("{level}, ρ = {} kg/m³", plane[0].0.density),
                    labels: ["mixture fraction Z".to_owned(), "τ".to_owned(), label],
                    triangles: triangles.filter(exists).map(|corners| corners.map(vertex)).collect(),
                    palette: Palette::Heat,
                    range: None,
                    to_scale: false,
                });
            }
        }
        ColourMap::save_grid(&maps, self.field.len(), path)?;
        Ok(json!({"picture": path.display().to_string()}))
    }
}

type Getter = Box<dyn Fn(&Lookup) -> f64>;

fn quantity(table: &Table, field: &str) -> Result<(String, Getter)> {
    Ok(match field {
        "zeta" => ("ζ (1/s)".to_owned(), Box::new(|found| found.zeta)),
        "temperature" => ("temperature (K)".to_owned(), Box::new(|found| found.temperature)),
        "pressure" => ("pressure (Pa)".to_owned(), Box::new(|found| found.pressure)),
        _ => {
            let species = table.mechanism().species_index(field.strip_prefix("Y_").unwrap_or(field));
            let species = species
                .map_err(|error| error.at("--field").help("the other fields are zeta, temperature and pressure"))?;
            (
                format!("mass fraction of {}", table.mechanism().species_names()[species]),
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

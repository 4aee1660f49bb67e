//! `evm-tablegen info`.

use super::arguments::{TableArgument, by_species};
use crate::{Result, Table};
use serde_json::{Value, json};

#[derive(clap::Args)]
pub(super) struct Info {
    #[command(flatten)]
    table: TableArgument,
}

impl Info {
    pub fn run(self, overrides: &[String]) -> Result<Value> {
        self.table.open(overrides).map(|table| describe(&table))
    }
}

/// What a table holds, in brief.
pub fn describe(table: &Table) -> Value {
    let (chemistry, names) = (table.chemistry(), table.mechanism().species_names());
    let [oxidizer, fuel] = chemistry.streams.each_ref().map(|stream| {
        let mut stream = by_species(&chemistry.mechanism, stream);
        stream.as_object_mut().into_iter().for_each(|entries| entries.retain(|_, fraction| *fraction != 0.0));
        stream
    });
    let span = |[min, max]: [f64; 2], axis: usize| json!({"min": min, "max": max, "nodes": table.axes.shape()[axis]});
    json!({
        "files": Vec::from_iter(table.specification.files.keys()),
        "species": names,
        "reactions": chemistry.mechanism.reactions().len(),
        "mass_fractions": {"fuel": fuel, "oxidizer": oxidizer},
        "stoichiometric_z": chemistry.stoichiometric,
        "products": Vec::from_iter(chemistry.products.iter().map(|&species| names[species])),
        "variables": 1 + u8::from(table.manifold.is_some()),
        "chi": chemistry.chi,
        "flame": chemistry.has_flame,
        "induction": chemistry.induction.report(),
        "axes": {
            "energy": span(table.energy_range(), 0),
            "density": span(table.density_range(), 1),
            "mixture_fraction": span([0.0, 1.0], 2),
            "evolution": span([0.0, 1.0], 3),
        },
        "reactors": table.reactors(),
        "failed": table.failed,
        "megabytes": table.parts().1.iter().map(|array| 4e-6 * array.len() as f64).sum::<f64>(),
    })
}

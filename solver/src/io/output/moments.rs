//! Which means and second moments are taken, and their names.

use crate::io::solution::Reported;

/// The symbol and the field of each variable of the flow. The first four have Favre averages too.
const FLOW: [(&str, &str); 7] = [
    ("u", "velocity_x"),
    ("v", "velocity_y"),
    ("w", "velocity_z"),
    ("T", "temperature"),
    ("p", "pressure"),
    ("rho", "density"),
    ("mu_t", "eddy_viscosity"),
];
pub(super) const STREAMWISE: usize = 0;
pub(super) const DENSITY: usize = 5;
const FLOW_PAIRS: [[usize; 2]; 12] =
    [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2], [3, 3], [0, 3], [1, 3], [2, 3], [4, 4], [5, 5]];

/// The field of the species whose flux is taken, where there is one, and its symbol.
pub(super) const WATER: (&str, &str) = ("H2O", "Y_H2O");
/// The names of the sums of the weights: of volume times time, and of mass times time.
const WEIGHTS: [&str; 2] = ["volume_weight", "mass_weight"];

pub(super) struct Variable {
    symbol: String,
    pub field: String,
    /// Whether it is ρu times that field: a flux along x, kg/(m² s).
    pub is_flux: bool,
    has_favre: bool,
}

pub(super) struct Moment {
    pub name: String,
    /// Whether it is weighted by mass, and not by volume.
    pub is_favre: bool,
    pub variable: usize,
    /// In a second moment, the other variable; and the numbers of the means of both.
    pub partner: Option<(usize, [usize; 2])>,
}

pub(super) struct Moments {
    pub variables: Vec<Variable>,
    pub list: Vec<Moment>,
}

impl Moments {
    pub fn new(scalars: &[Reported], has_water: bool) -> Self {
        let plain = |symbol: &str, field: &str, has_favre: bool| Variable {
            symbol: symbol.to_owned(),
            field: field.to_owned(),
            is_flux: false,
            has_favre,
        };
        let mut variables =
            Vec::from_iter(FLOW.iter().zip(0..).map(|((symbol, field), i)| plain(symbol, field, i < 4)));
        variables.extend(scalars.iter().map(|scalar| plain(&scalar.symbol, &scalar.name, true)));
        let pairs = Vec::from_iter(FLOW_PAIRS.into_iter().chain((FLOW.len()..variables.len()).map(|i| [i, i])));
        let carried = scalars.iter().filter(|scalar| !scalar.is_passive).map(|scalar| (&*scalar.symbol, &*scalar.name));
        for (symbol, field) in carried.chain(has_water.then_some(WATER)) {
            variables.push(Variable { is_flux: true, ..plain(&format!("flux_{symbol}"), field, false) });
        }
        Self::of(variables, &pairs)
    }

    fn of(variables: Vec<Variable>, pairs: &[[usize; 2]]) -> Self {
        let mut list: Vec<Moment> = Vec::new();
        for (is_favre, [first, second]) in [(false, ["mean", "reynolds"]), (true, ["favre"; 2])] {
            let (is_taken, mut means) = (|i: usize| !is_favre || variables[i].has_favre, vec![0; variables.len()]);
            for variable in (0..variables.len()).filter(|&variable| is_taken(variable)) {
                means[variable] = list.len();
                list.push(Moment {
                    name: format!("{first}_{}", variables[variable].symbol),
                    is_favre,
                    variable,
                    partner: None,
                });
            }
            list.extend(pairs.iter().filter(|pair| is_taken(pair[0])).map(|&[a, b]| Moment {
                name: format!("{second}_{}{}", variables[a].symbol, variables[b].symbol),
                is_favre,
                variable: a,
                partner: Some((b, [means[a], means[b]])),
            }));
        }
        Self { variables, list }
    }

    /// The number of sums: one for each moment, and then the two weights.
    pub fn sums(&self) -> usize {
        self.list.len() + WEIGHTS.len()
    }

    pub fn sum_names(&self) -> Vec<&str> {
        self.list.iter().map(|moment| moment.name.as_str()).chain(WEIGHTS).collect()
    }

    /// Those in checkpoints of versions 1 and 2, whatever the gas.
    pub fn unnamed_sums() -> Vec<String> {
        let symbols = FLOW.iter().map(|pair| pair.0).chain(["Z", "C", "flux_Z", "flux_C", "flux_H2O"]);
        let variable = |symbol: &str| Variable {
            symbol: symbol.to_owned(),
            field: String::new(),
            is_flux: false,
            has_favre: true,
        };
        let all = Self::of(symbols.map(variable).collect(), &[&FLOW_PAIRS[..], &[[7, 7], [8, 8]]].concat()).list;
        let halves = WEIGHTS.into_iter().zip(all.chunks(all.len() / 2));
        halves
            .flat_map(|(weight, half)| [weight].into_iter().chain(half.iter().map(|moment| &*moment.name)))
            .map(str::to_owned)
            .collect()
    }
}

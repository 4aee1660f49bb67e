//! Standard atomic weights (IUPAC; the conventional value where it gives an interval).

/// g/mol. `D` and `Tr` are the isotopes of hydrogen, and `E` is the electron.
#[rustfmt::skip]
const WEIGHTS: [(&str, f64); 59] = [
    ("H", 1.008), ("D", 2.0141017781), ("Tr", 3.016049282), ("E", 5.485799088728283e-4), ("He", 4.002602),
    ("Li", 6.94), ("Be", 9.0121831), ("B", 10.81), ("C", 12.011), ("N", 14.007), ("O", 15.999), ("F", 18.998403163),
    ("Ne", 20.1797), ("Na", 22.98976928), ("Mg", 24.305), ("Al", 26.9815384), ("Si", 28.085), ("P", 30.973761998),
    ("S", 32.06), ("Cl", 35.45), ("Ar", 39.95), ("K", 39.0983), ("Ca", 40.078), ("Ti", 47.867), ("V", 50.9415),
    ("Cr", 51.9961), ("Mn", 54.938043), ("Fe", 55.845), ("Co", 58.933194), ("Ni", 58.6934), ("Cu", 63.546),
    ("Zn", 65.38), ("Ga", 69.723), ("Ge", 72.63), ("As", 74.921595), ("Se", 78.971), ("Br", 79.904), ("Kr", 83.798),
    ("Rb", 85.4678), ("Sr", 87.62), ("Zr", 91.224), ("Nb", 92.90637), ("Mo", 95.95), ("Ag", 107.8682),
    ("Cd", 112.414), ("In", 114.818), ("Sn", 118.71), ("Sb", 121.76), ("Te", 127.6), ("I", 126.90447),
    ("Xe", 131.293), ("Cs", 132.90545196), ("Ba", 137.327), ("Ta", 180.94788), ("W", 183.84), ("Pt", 195.084),
    ("Hg", 200.592), ("Pb", 207.2), ("U", 238.02891),
];

/// The weight of the element with this symbol in any letter case, g/mol.
pub(crate) fn atomic_weight(symbol: &str) -> Option<f64> {
    WEIGHTS.iter().find(|(known, _)| known.eq_ignore_ascii_case(symbol)).map(|element| element.1)
}

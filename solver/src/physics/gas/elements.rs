//! Holds the elements of transported species to the mixture fraction.
//!
//! With one diffusivity, each element's mass fraction is linear in Z. For the variables v_s = Y_s − Y_s,oxidizer this is
//!
//! E v = b Z,
//!
//! where E_js is the amount of element j in a unit mass of species s, and b is E v in the fuel stream. Whatever treats
//! species one by one breaks this, and acts as a differential diffusion.
//!
//! The change that removes a defect r = b Z − E v with the least Σ δv_s²/w_s is δv = W Eᵀ λ, where (E W Eᵀ + ε I) λ = r.

use evm_support::simd::Lanes;
use evm_support::{Error, Result};
use evm_tablegen::chemistry::Chemistry;

/// The most independent elements.
const MOST: usize = 8;
/// ε: the weight of a virtual species of each element, which takes the defect that no real one can.
const VIRTUAL: f64 = 1e-12;
/// The mass fraction by which a species, real or virtual, may pass its bound at a face.
const OVERSHOOT: f64 = 1e-10;
/// The part of its weight that a species has lost when it is at its bound.
const SPENT: f64 = 0.98;
/// A smaller defect in the mass fraction of an element is left.
pub(super) const NEGLIGIBLE: f64 = 1e-8;
/// The part of the unburnt mixture that is added to the weights in a cell, so that an absent reactant can appear.
const SEED: f64 = 1e-6;
const MOST_PROJECTIONS: usize = 12;
/// Much closer than this to a stream, in Z, gas is not mixed with it. A defect as small as Z would else wipe out what
/// the stream's own reactions have made.
const NEARLY_PURE: f64 = 1e-3;

pub(super) struct Elements {
    /// Of those that are independent among the reacting species.
    count: usize,
    species: Vec<Carrier>,
    /// b.
    in_fuel: [f64; MOST],
    /// Whether the streams differ in their elements.
    tell_z: bool,
}

/// A reacting species.
struct Carrier {
    /// Its column of E.
    shares: [f64; MOST],
    /// Its mass fraction in the oxidizer.
    base: f64,
    /// Its v in the fuel stream.
    fuel: f64,
    /// What a unit of it adds to the Z that fits the elements best: (Eᵀ b)_s / |b|².
    z: f64,
}

/// Calls a method with the least of a few sizes of matrix that holds the elements, so that its loops are unrolled.
macro_rules! sized {
    ($elements:ident.$method:ident($($argument:expr),*)) => {
        F::outlined(
            #[inline(always)]
            || match $elements.count {
                ..=2 => $elements.$method::<F, 2>($($argument),*),
                3..=4 => $elements.$method::<F, 4>($($argument),*),
                _ => $elements.$method::<F, MOST>($($argument),*),
            },
        )
    };
}

impl Elements {
    /// For the species with the indices `reacting`, in that order.
    pub fn new(chemistry: &Chemistry, reacting: &[usize]) -> Result<Self> {
        let (all, [oxidizer, fuel]) = (chemistry.mechanism.species(), &chemistry.streams);
        // Each row is scaled so that the species richest in the element has 1, as a pure element would.
        let row = |j: usize| {
            let amounts = Vec::from_iter(reacting.iter().map(|&s| all[s].atoms[j] / all[s].molar_mass));
            let greatest = amounts.iter().fold(f64::MIN_POSITIVE, |greatest, amount| amount.abs().max(greatest));
            Vec::from_iter(amounts.iter().map(|amount| amount / greatest))
        };
        let rows = independent((0..chemistry.mechanism.elements().len()).map(row));
        if rows.len() > MOST {
            return Err(Error::input(format!("kinetics follows at most {MOST} elements, and {} react", rows.len())));
        }
        let changes = Vec::from_iter(reacting.iter().map(|&s| fuel[s] - oxidizer[s]));
        let in_fuel: [f64; MOST] = std::array::from_fn(|j| rows.get(j).map_or(0.0, |row| dot(row, &changes)));
        let square = dot(&in_fuel, &in_fuel);
        let carrier = |(own, &s): (usize, &usize)| {
            let shares: [f64; MOST] = std::array::from_fn(|j| rows.get(j).map_or(0.0, |row| row[own]));
            Carrier { shares, base: oxidizer[s], fuel: changes[own], z: dot(&shares, &in_fuel) / square }
        };
        let species = reacting.iter().enumerate().map(carrier).collect();
        Ok(Self { count: rows.len(), species, in_fuel, tell_z: square > 1e-8 })
    }

    /// Limits Z and the species at a `face` through which gas leaves a `cell`. Their changes Δ from the cell then have
    /// E Δ = b ΔZ, and |Δ_s| ≤ Y_s, which keeps the cell positive (Zhang and Shu 2010).
    ///
    /// Each species is bounded alone, and the defect goes to those that have room left. Only if that takes one out of
    /// bounds do all share a factor, so a trace does not bring the others down to first order.
    #[inline(always)]
    pub fn bound<F: Lanes>(&self, cell: (F, &[F]), face: (&mut F, &mut [F])) {
        sized!(self.bound_sized(cell, face))
    }

    #[inline(always)]
    fn bound_sized<F: Lanes, const N: usize>(&self, (cell_z, cell): (F, &[F]), (z, face): (&mut F, &mut [F])) {
        // The pure oxidizer stays so, as it does where its species are not even gathered.
        let (zero, is_mixed) = (F::splat(0.0), cell_z.above(0.0));
        let z_change = F::select(is_mixed, *z - cell_z, zero);
        let mut projection = Projection::<F, N>::new(&self.in_fuel, z_change);
        for ((face, &cell), species) in face.iter_mut().zip(cell).zip(&self.species) {
            let room = F::select(is_mixed, (cell + species.base).at_least(0.0), zero);
            *face = (*face - cell).min(room).max(-room);
            projection.add(species, *face, face.abs().scale_add(-SPENT, room));
        }
        let (multipliers, mut unplaced) = (projection.solve(), zero);
        for multiplier in multipliers {
            unplaced = unplaced.max(multiplier.abs() * VIRTUAL);
        }
        let mut excess = unplaced;
        for ((change, &cell), species) in face.iter_mut().zip(cell).zip(&self.species) {
            let room = (cell + species.base).at_least(0.0);
            *change = change.abs().scale_add(-SPENT, room).mul_add(species.pull(&multipliers), *change);
            excess = excess.max(change.abs() - room);
        }
        let (is_outside, mut factor) = (excess.above(OVERSHOOT), F::splat(1.0));
        if F::any(is_outside) {
            let mut ratio = (unplaced * (1.0 / OVERSHOOT)).at_least(1.0);
            for ((change, &cell), species) in face.iter().zip(cell).zip(&self.species) {
                ratio = ratio.max(change.abs() / ((cell + species.base).at_least(0.0) + OVERSHOOT));
            }
            factor = F::select(is_outside, ratio.inverse(), factor);
        }
        *z = z_change.mul_add(factor, cell_z);
        for (face, &cell) in face.iter_mut().zip(cell) {
            *face = face.mul_add(factor, cell);
        }
    }

    /// In the lanes `chosen`, gives species that are not negative the elements of `z`, which is from 0 to 1.
    ///
    /// Each changes in proportion to its mass fraction. Any that this makes negative is clipped, and the rest go again.
    #[inline(always)]
    pub fn restore<F: Lanes>(&self, z: F, values: &mut [F], chosen: F::Mask) {
        sized!(self.project(z, values, chosen, 0.0))
    }

    /// No mass fraction ends below `least`.
    #[inline(always)]
    fn project<F: Lanes, const N: usize>(&self, z: F, values: &mut [F], mut chosen: F::Mask, least: f64) {
        for _ in 0..MOST_PROJECTIONS {
            let (mut projection, mut defect) = (Projection::<F, N>::new(&self.in_fuel, z), F::splat(0.0));
            for (&value, species) in values.iter().zip(&self.species) {
                projection.add(species, value, species.weight(z, value));
            }
            for own in projection.defects {
                defect = defect.max(own.abs());
            }
            chosen = chosen & defect.above(NEGLIGIBLE);
            if !F::any(chosen) {
                return;
            }
            let multipliers = projection.solve();
            for (value, species) in values.iter_mut().zip(&self.species) {
                let moved = species.weight(z, *value).mul_add(species.pull(&multipliers), *value);
                *value = F::select(chosen, moved.at_least(least - species.base), *value);
            }
        }
    }

    /// Gives species that were solved for apart from `z` its elements, and clips none.
    ///
    /// Nearly all of the defect is one of mixture fraction. The rest is round-off, which iterations that stop short would
    /// amplify.
    pub fn follow(&self, z: f64, values: &mut [f64]) {
        type F = f64;
        if self.tell_z {
            self.mix_to(z, values);
        }
        sized!(self.project(z, values, true, f64::NEG_INFINITY))
    }

    /// Mixes the species with one of the streams until their own mixture fraction is `z`, which releases no heat. What
    /// mixing cannot do, as beyond a stream, is done by exchanging one stream for the other.
    fn mix_to(&self, z: f64, values: &mut [f64]) {
        let own: f64 = values.iter().zip(&self.species).map(|(value, species)| value * species.z).sum();
        let (stream, room) = if z > own { (1.0, (1.0 - own).max(0.0)) } else { (0.0, own.max(0.0)) };
        let share = (z - own).abs().min(room) / (room + NEARLY_PURE);
        let rest = z - own.towards(stream, share);
        for (value, species) in values.iter_mut().zip(&self.species) {
            *value = value.towards(stream * species.fuel, share) + rest * species.fuel;
        }
    }
}

impl Carrier {
    /// (Eᵀ λ)_s.
    #[inline(always)]
    fn pull<F: Lanes, const N: usize>(&self, multipliers: &[F; N]) -> F {
        let mut sum = multipliers[0] * self.shares[0];
        for j in 1..N {
            sum = multipliers[j].scale_add(self.shares[j], sum);
        }
        sum
    }

    /// w_s in a cell.
    #[inline(always)]
    fn weight<F: Lanes>(&self, z: F, value: F) -> F {
        (z * self.fuel + self.base).abs().scale_add(SEED, (value + self.base).abs())
    }
}

/// The equations for λ, while the species are added up.
struct Projection<F, const N: usize> {
    /// The lower triangle of E W Eᵀ + ε I.
    matrix: [[F; N]; N],
    /// r.
    defects: [F; N],
}

impl<F: Lanes, const N: usize> Projection<F, N> {
    #[inline(always)]
    fn new(in_fuel: &[f64; MOST], z: F) -> Self {
        let mut new = Self { matrix: [[F::splat(0.0); N]; N], defects: [z; N] };
        for j in 0..N {
            (new.matrix[j][j], new.defects[j]) = (F::splat(VIRTUAL), z * in_fuel[j]);
        }
        new
    }

    #[inline(always)]
    fn add(&mut self, species: &Carrier, value: F, weight: F) {
        for j in 0..N {
            self.defects[j] -= value * species.shares[j];
            let weighted = weight * species.shares[j];
            for k in 0..j + 1 {
                self.matrix[j][k] = weighted.scale_add(species.shares[k], self.matrix[j][k]);
            }
        }
    }

    /// λ, by the factors L D Lᵀ. The matrix is positive definite, so no rows are swapped.
    #[inline(always)]
    fn solve(self) -> [F; N] {
        let Self { mut matrix, defects: mut values } = self;
        for j in 0..N {
            matrix[j][j] = matrix[j][j].inverse();
            for i in j + 1..N {
                let factor = -(matrix[i][j] * matrix[j][j]);
                for k in j + 1..i + 1 {
                    matrix[i][k] = factor.mul_add(matrix[k][j], matrix[i][k]);
                }
                values[i] = factor.mul_add(values[j], values[i]);
            }
        }
        for j in (0..N).rev() {
            for i in j + 1..N {
                values[j] = (-matrix[i][j]).mul_add(values[i], values[j]);
            }
            values[j] *= matrix[j][j];
        }
        values
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The `rows`, of size about 1, that are no combination of earlier ones.
fn independent(rows: impl Iterator<Item = Vec<f64>>) -> Vec<Vec<f64>> {
    let mut orthogonal: Vec<Vec<f64>> = Vec::new();
    let is_new = |row: &Vec<f64>| {
        let mut rest = row.clone();
        for earlier in &orthogonal {
            let along = dot(&rest, earlier) / dot(earlier, earlier);
            rest.iter_mut().zip(earlier).for_each(|(rest, earlier)| *rest -= along * earlier);
        }
        let is_new = dot(&rest, &rest) > 1e-16;
        orthogonal.extend(is_new.then_some(rest));
        is_new
    };
    rows.filter(is_new).collect()
}

//! The commonest reactions, evaluated together: reversible, with one or two molecules on each side.
//!
//! 1/K_c = Π exp(μ_s/RT)^ν_s takes an exponential for each species, where exp(Σ ν_s μ_s/RT) takes one for each reaction.

use super::exponential::{Differentiated, Exponential};
use super::law::{Arrhenius, Falloff, PressureLaw};
use super::reaction::{Collider, Rate};
use super::{Reaction, Scratch, Terms, differentiable};
use crate::thermo::Temperature;
use evm_support::simd::{Dual, Lanes};
use std::f64::consts::LOG2_E;

/// The exponentials of so many laws are taken in a loop of their own, in which the processor overlaps them.
pub(super) const BLOCK: usize = 32;
/// Up to this |μ/RT|, no product of four exp(±μ/RT) overflows. Only cold gas goes beyond it.
const GREATEST_POTENTIAL: f64 = 150.0;

/// What is kept of each species, side by side: c, exp(μ/RT), its inverse, and the sum of its rates.
pub(super) type Entry<F> = [F; 4];
const CONCENTRATION: usize = 0;
const AS_PRODUCT: usize = 1;
const AS_REACTANT: usize = 2;
const RATE: usize = 3;

#[derive(Default)]
pub(super) struct ElementaryReactions(Vec<Elementary>);

/// A + B ⇌ C + D, at the rate of progress k m (c_A c_B − c_C c_D / K_c).
struct Elementary {
    /// A, B, C and D. A missing B or D has the index after the last species.
    molecules: [usize; 4],
    /// k.
    law: Arrhenius,
    /// m is 1 without a third body, else its concentration, or the factor of a fall-off law.
    third_body: Option<(Collider, Option<Box<Falloff>>)>,
    /// Whether the next reaction is a duplicate, whose k adds to this.
    is_continued: bool,
}

impl ElementaryReactions {
    /// Takes the reaction among so many `species`, if it is of this kind.
    pub fn accepts(&mut self, reaction: &Reaction, species: usize) -> bool {
        let Some(new) = Elementary::new(reaction, species) else { return false };
        if let Some(last) = self.0.last_mut() {
            last.is_continued =
                last.molecules == new.molecules && last.third_body.is_none() && new.third_body.is_none();
        }
        self.0.push(new);
        true
    }

    /// Adds to the `rates` and, with `JACOBIAN`, to the `jacobian`.
    #[inline(always)]
    pub fn add<F: Lanes, const JACOBIAN: bool>(
        &self,
        t: &Temperature<F>,
        exponential: impl Exponential<F>,
        total: F,
        scratch: &mut Scratch<F>,
        rates: &mut [F],
        jacobian: &mut [F],
    ) {
        let (zero, one, c) = (F::splat(0.0), F::splat(1.0), &*scratch.concentrations);
        let (entries, n) = (&mut *scratch.entries, c.len() - 1);
        let (entries, mut greatest) = (&mut entries[..n + 1], zero);
        for ((entry, &potential), &c) in entries.iter_mut().zip(scratch.potential.iter()).zip(c) {
            let as_product = exponential.exp2(potential * LOG2_E);
            *entry = [c, as_product, as_product.inverse(), zero];
            greatest = greatest.max(potential.abs());
        }
        entries[n] = [one, one, one, zero];
        let is_cold = greatest.above(GREATEST_POTENTIAL);
        let (has_cold, binary, mut sums) = (F::any(is_cold), Arrhenius::binary(t), [zero; 2]);
        for block in self.0.chunks(BLOCK) {
            for (coefficient, reaction) in scratch.coefficients.iter_mut().zip(block) {
                *coefficient = reaction.law.by(binary, exponential);
            }
            for (&coefficient, reaction) in scratch.coefficients.iter().zip(block) {
                sums[0] += coefficient;
                if JACOBIAN {
                    sums[1] = coefficient.mul_add(reaction.law.log_slope(t), sums[1]);
                }
                if reaction.is_continued {
                    continue;
                }
                let ([mut k, mut k_slope], molecules) = (std::mem::replace(&mut sums, [zero; 2]), reaction.molecules);
                let [a, b, p, q] = molecules;
                let mut inverse_equilibrium = (entries[p][AS_PRODUCT] * entries[q][AS_PRODUCT])
                    * (entries[a][AS_REACTANT] * entries[b][AS_REACTANT]);
                if has_cold {
                    let direct = change(molecules, scratch.potential).at_most(4.0 * GREATEST_POTENTIAL).exp();
                    inverse_equilibrium = F::select(is_cold, direct, inverse_equilibrium);
                }
                let [c_a, c_b] = [entries[a][CONCENTRATION], entries[b][CONCENTRATION]];
                let [c_p, c_q] = [entries[p][CONCENTRATION], entries[q][CONCENTRATION]];
                let backward = c_p * c_q * inverse_equilibrium;
                let imbalance = c_a * c_b - backward;
                if let Some((collider, falloff)) = &reaction.third_body {
                    let concentration = collider.concentration(c, total);
                    let m = match falloff {
                        None => Dual::variable(concentration, 1),
                        Some(law) if JACOBIAN => law.factor(
                            &differentiable(t),
                            Dual::variable(concentration, 1),
                            Differentiated(exponential),
                        ),
                        Some(law) => Dual::constant(law.factor(t, concentration, exponential)),
                    };
                    if JACOBIAN {
                        let slope = k * m.slopes[1] * imbalance;
                        spread(molecules, slope * collider.default, scratch.shared_column);
                        for &(species, excess) in &collider.excess {
                            spread(molecules, slope * excess, &mut jacobian[species * (n + 1)..][..n + 1]);
                        }
                    }
                    (k, k_slope) = (k * m.value, k_slope.mul_add(m.value, k * m.slopes[0]));
                }
                let progress = k * imbalance;
                entries[a][RATE] -= progress;
                entries[b][RATE] -= progress;
                entries[p][RATE] += progress;
                entries[q][RATE] += progress;
                if JACOBIAN {
                    let reverse = -k * inverse_equilibrium;
                    let heat = k * backward * change(molecules, scratch.energy) * t.inverse;
                    spread(molecules, k_slope.mul_add(imbalance, heat), &mut jacobian[n * (n + 1)..][..n + 1]);
                    spread(molecules, k * c_b, &mut jacobian[a * (n + 1)..][..n + 1]);
                    spread(molecules, reverse * c_q, &mut jacobian[p * (n + 1)..][..n + 1]);
                    if b < n {
                        spread(molecules, k * c_a, &mut jacobian[b * (n + 1)..][..n + 1]);
                    }
                    if q < n {
                        spread(molecules, reverse * c_p, &mut jacobian[q * (n + 1)..][..n + 1]);
                    }
                }
            }
        }
        for (rate, entry) in rates[..n].iter_mut().zip(entries) {
            *rate += entry[RATE];
        }
        if JACOBIAN {
            // The last row has collected the terms of the missing molecules.
            for column in 0..=n {
                jacobian[column * (n + 1) + n] = zero;
            }
        }
    }
}

impl Elementary {
    /// A molecule that stands on both sides is a third body.
    fn new(reaction: &Reaction, species: usize) -> Option<Self> {
        let (law, mut third_body) = match (&reaction.rate, &reaction.third_body) {
            _ if !reaction.reversible || reaction.orders != reaction.reactants => return None,
            (Rate::Arrhenius(law), collider) => (*law, collider.clone().map(|collider| (collider, None))),
            (Rate::Pressure(PressureLaw::Falloff(falloff), collider), None) => {
                (falloff.low, Some((collider.clone(), Some(Box::new(falloff.clone())))))
            }
            _ => return None,
        };
        let (mut reactants, mut products) = (listed(&reaction.reactants)?, listed(&reaction.products)?);
        let in_both = |(i, reactant)| Some((i, products.iter().position(|product| product == reactant)?));
        if let Some((i, j)) = reactants.iter().enumerate().find_map(in_both).filter(|_| third_body.is_none()) {
            reactants.remove(i);
            third_body = Some((Collider { default: 0.0, excess: vec![(products.remove(j), 1.0)] }, None));
        }
        let padded = |side: &[usize]| match *side {
            [one] => Some([one, species]),
            [one, other] => Some([one, other]),
            _ => None,
        };
        let ([a, b], [p, q]) = (padded(&reactants)?, padded(&products)?);
        let is_distinct = reactants.iter().all(|reactant| !products.contains(reactant));
        is_distinct.then_some(Self { molecules: [a, b, p, q], law, third_body, is_continued: false })
    }
}

/// Each species as many times as its coefficient says; `None` unless those are 1, 2 or 3.
fn listed(terms: &Terms) -> Option<Vec<usize>> {
    let is_whole = terms.iter().all(|term| [1.0, 2.0, 3.0].contains(&term.1));
    is_whole.then(|| terms.iter().flat_map(|&(species, count)| std::iter::repeat_n(species, count as usize)).collect())
}

/// Σ ν_s `values`_s, which has one for each species and no more.
#[inline(always)]
fn change<F: Lanes>([a, b, p, q]: [usize; 4], values: &[F]) -> F {
    let zero = F::splat(0.0);
    (values[p] - values[a]) + (*values.get(q).unwrap_or(&zero) - *values.get(b).unwrap_or(&zero))
}

/// Adds `rate` × ν_s to entry s of `sums`, which has a spare entry for missing molecules.
#[inline(always)]
fn spread<F: Lanes>([a, b, p, q]: [usize; 4], rate: F, sums: &mut [F]) {
    sums[a] -= rate;
    sums[b] -= rate;
    sums[p] += rate;
    sums[q] += rate;
}

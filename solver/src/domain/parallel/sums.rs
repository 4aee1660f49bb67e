//! Sums over all ranks that do not depend on the order of their terms, and so not on who has which.
//!
//! Each term is rounded to a multiple of 2⁻⁸⁰ times the greatest, and those are added as integers.

use super::TRANSPORT;

/// The base of a term's two digits. Their sums overflow only beyond four million terms.
const BASE: f64 = (1_u64 << 40) as f64;

/// `count` sums, from this rank's terms with the index of the sum of each. One that is not finite gives NaN.
pub(crate) fn sums(count: usize, terms: impl Iterator<Item = (usize, f64)> + Clone) -> Vec<f64> {
    let (mut units, mut digits) = (vec![f64::MIN_POSITIVE; count], vec![[0_i64; 2]; count]);
    for (index, term) in terms.clone() {
        // The power of two below it, or infinity.
        units[index] = units[index].max(f64::from_bits(term.to_bits() & f64::INFINITY.to_bits()));
    }
    let transport = TRANSPORT.get().filter(|_| count > 0);
    transport.inspect(|transport| transport.greatest(&mut units));
    for (index, term) in terms {
        let scaled = term / units[index] * BASE;
        digits[index][0] += scaled as i64;
        digits[index][1] += (scaled.fract() * BASE) as i64;
    }
    transport.inspect(|transport| transport.add(digits.as_flattened_mut()));
    let value = |([high, low], unit): ([i64; 2], f64)| {
        ((i128::from(high) * BASE as i128 + i128::from(low)) as f64) / (BASE * BASE) * unit
    };
    digits.into_iter().zip(units).map(value).collect()
}

pub(crate) fn sum(terms: &[f64]) -> f64 {
    sums(1, terms.iter().map(|&term| (0, term)))[0]
}

#[cfg(test)]
mod tests {
    use super::sum;

    #[test]
    fn a_sum_is_exact_in_any_order() {
        assert_eq!(
            [sum(&[1e6, 0.1, -1e6]), sum(&[0.1, -1e6, 1e6]), sum(&[-3e-200]), sum(&[])],
            [0.1, 0.1, -3e-200, 0.0]
        );
        assert!(sum(&[1.0, f64::NAN]).is_nan() && sum(&[f64::INFINITY]).is_nan());
    }
}

//! How a budget of bits is shared, as in section 3.3 of the paper.

use super::bands::MOST_BITS;

const MOST_A_BLOCK: u64 = 8 * MOST_BITS as u64;

/// The bits of a near and of a far block, given how many there are of each. A near block gets
/// twice as many, as far as it can use them.
pub(super) fn split(budget: u64, [near, far]: [u64; 2]) -> [u32; 2] {
    let for_near = (budget.saturating_mul(2) / (2 * near + far)).min(MOST_A_BLOCK);
    let for_far = (budget - for_near * near)
        .checked_div(far)
        .unwrap_or(0)
        .min(MOST_A_BLOCK);
    [for_near as u32, for_far as u32]
}

/// The bits for every band in the table from which one bit is taken to weigh a band.
pub(super) fn trial_bits(block_bits: u32) -> u8 {
    (block_bits / 8).max(2) as u8
}

/// Shares a block's bits in proportion to the error that taking one from each band added.
pub(super) fn share(block_bits: u32, added: [f64; 8]) -> [u8; 8] {
    let mut table = [0; 8];
    for _ in 0..block_bits {
        // Sainte-Laguë's divisors round the proportions so that the sum comes out exact.
        let claim = |band: &usize| added[*band].max(0.0) / (f64::from(table[*band]) + 0.5);
        let open = (0..8).rev().filter(|&band| table[band] < MOST_BITS);
        if let Some(band) = open.max_by(|a, b| claim(a).total_cmp(&claim(b))) {
            table[band] += 1;
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_in_the_proportions_of_figure_2_give_its_table() {
        assert_eq!(
            share(64, [3.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0]),
            [12, 8, 8, 8, 8, 8, 8, 4]
        );
    }

    #[test]
    fn what_a_full_band_cannot_take_goes_to_the_others() {
        assert_eq!(
            share(44, [99.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]),
            [16, 4, 4, 4, 4, 4, 4, 4]
        );
        assert_eq!(split(1000, [1, 10]), [128, 87]);
        assert_eq!(split(120, [1, 10]), [20, 10]);
    }
}

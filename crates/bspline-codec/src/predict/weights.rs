//! The weights of the predictor, by pass and class of gradient.

use super::fitted;

/// The cube map has this many cells along each side of a face.
pub(super) const SECTORS: usize = 5;
/// Each cell of the cube map's three faces, for a gradient of full length and for a shorter one.
pub(super) const CLASSES: usize = 3 * SECTORS * SECTORS * 2;
/// Rows of three taps in the known planes.
pub(super) const TAP_ROWS: usize = 8;
/// Decoded neighbours whose residuals are weighed.
pub(super) const RESIDUALS: usize = 5;
/// The three passes of a level each have their own weights.
pub(super) const SETS: usize = 3;
/// Weights are whole multiples of one over this.
pub(super) const ONE: i16 = 1024;

/// The taps' weights, then the residuals'.
pub(super) type Row = [i16; 3 * TAP_ROWS + RESIDUALS];

#[derive(Clone, Copy)]
#[repr(align(16))]
pub(super) struct Weights {
    /// The fourth of each row only fills a vector.
    pub(super) taps: [[f32; 4]; TAP_ROWS],
    pub(super) residuals: [f32; RESIDUALS],
}

pub(super) struct Table([[Weights; CLASSES]; SETS]);

pub(super) static TABLE: Table = Table::new(&fitted::WEIGHTS);

impl Table {
    pub(super) const fn new(rows: &[Row]) -> Self {
        let mut sets = [[Weights {
            taps: [[0.0; 4]; TAP_ROWS],
            residuals: [0.0; RESIDUALS],
        }; CLASSES]; SETS];
        let mut at = 0;
        while at < rows.len() {
            let weights = &mut sets[at / CLASSES][at % CLASSES];
            let mut nth = 0;
            while nth < rows[at].len() {
                let weight = rows[at][nth] as f32 / ONE as f32;
                match nth.checked_sub(3 * TAP_ROWS) {
                    Some(residual) => weights.residuals[residual] = weight,
                    None => weights.taps[nth / 3][nth % 3] = weight,
                }
                nth += 1;
            }
            at += 1;
        }
        Self(sets)
    }

    pub(super) fn set(&self, set: usize) -> &[Weights; CLASSES] {
        &self.0[set]
    }
}

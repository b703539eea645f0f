//! The vector instructions that the hot loops use, chosen when the program runs.

use fearless_simd::Level;

#[cfg(test)]
thread_local! {
    /// Lets a test show that the choice changes no byte.
    pub(crate) static FORCED: std::cell::Cell<Option<Level>> = const { std::cell::Cell::new(None) };
}

pub(crate) fn level() -> Level {
    #[cfg(test)]
    if let Some(level) = FORCED.get() {
        return level;
    }
    Level::new()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Grid, Options, Volume, decode, encode};

    /// The baseline and each wider level that this processor has.
    fn levels() -> Vec<Level> {
        let best = Level::new();
        #[cfg(target_arch = "x86_64")]
        let between = [
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(Level::Avx2),
        ];
        #[cfg(not(target_arch = "x86_64"))]
        let between: [Option<Level>; 0] = [];
        between
            .into_iter()
            .flatten()
            .chain([Level::baseline(), best])
            .collect()
    }

    #[test]
    fn the_vector_width_changes_no_byte() {
        // One block, so that it is coded on this thread.
        let sample = |[x, y, z]: [usize; 3]| match (x * x + 2 * y * y + z * z) as f32 {
            _ if x + y == 40 => f32::NAN,
            square => (square.sqrt() - 21.0 + (x * y % 7) as f32 / 50.0).clamp(0.0 - z as f32, 9.0),
        };
        let field = Volume::from(Grid::from_fn([37, 30, 26], sample).unwrap());
        let coded = |level| {
            FORCED.set(Some(level));
            let bytes = encode(&field, &Options::default().with_tolerance(0.02)).unwrap();
            (decode(&bytes).unwrap(), bytes)
        };
        let results: Vec<_> = levels().into_iter().map(coded).collect();
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

//! Label volumes for the `.latp` targets.

use arbitrary::{Arbitrary, Result, Unstructured};
use lattice_poly::{Layout, Order, ScalarType, Values, Volume, VolumeInfo};

const MOST_VOXELS: usize = 4096;

/// A small volume of any type, order and form, in which runs and repeated rows are likely.
#[derive(Debug)]
pub struct Labels(pub Volume);

impl<'a> Arbitrary<'a> for Labels {
    fn arbitrary(bytes: &mut Unstructured<'a>) -> Result<Self> {
        let long = bytes.int_in_range(1..=300)?;
        let wide = bytes.int_in_range(1..=12)?;
        let mut sizes = [
            long,
            wide,
            bytes.int_in_range(1..=(MOST_VOXELS / long / wide).min(12))?,
        ];
        sizes.rotate_left(bytes.int_in_range(0..=2)?);
        let layout =
            Layout::new(sizes, *bytes.choose(&[Order::Fortran, Order::C])?).expect("it is small");
        let element = *bytes.choose(&ScalarType::ALL)?;
        let (scale, shift): (i16, i8) = bytes.arbitrary()?;

        let mut numbers: Vec<i64> = Vec::new();
        while numbers.len() < layout.count() {
            let step: u8 = bytes.arbitrary()?;
            let (kind, amount) = (step >> 5, usize::from(step & 31));
            let length = if bytes.is_empty() {
                layout.count()
            } else {
                1 + amount
            };
            for at in numbers.len()..numbers.len() + if kind < 2 { 1 } else { length } {
                let earlier = |axis: usize| {
                    at.checked_sub(layout.strides()[axis])
                        .map_or(0, |at| numbers[at])
                };
                numbers.push(match kind {
                    0 => amount as i64 % 2,
                    1 => amount as i64,
                    2..=4 => earlier(usize::from(kind) - 2),
                    5 => at as i64,
                    _ => i64::from(kind % 2),
                });
            }
        }
        let mut values = Values::new(element);
        for &number in &numbers[..layout.count()] {
            let label = number * i64::from(scale | 1) + i64::from(shift / 64);
            match element.is_float() {
                true => values.push((label % 2048) as f64),
                false => values.push_word(label as u64),
            }
        }
        Ok(Self(
            Volume::new(VolumeInfo::new(layout, element), values).expect("the values fill it"),
        ))
    }
}

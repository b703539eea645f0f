//! Volumes to test with.

use lattice_poly::{Grid, Layout, Order, ScalarType, Values, Volume, VolumeInfo};
use shapepack_wire::random::Random;

pub fn volume<T>(sizes: [usize; 3], voxel: impl FnMut([usize; 3]) -> T) -> Volume
where
    Values: From<Vec<T>>,
{
    Grid::from_fn(sizes, voxel).unwrap().into()
}

/// Each voxel is 1 with the given chance.
pub fn noise(random: &mut Random, sizes: [usize; 3], chance: f64) -> Volume {
    volume(sizes, |_| u8::from(random.chance(chance)))
}

/// Noise in which most voxels repeat a neighbour, so that there are plates, slits and holes.
pub fn clumps(random: &mut Random, sizes: [usize; 3], labels: usize, repeat: f64) -> Volume {
    let layout = Layout::new(sizes, Order::Fortran).unwrap();
    let mut voxels: Vec<u16> = Vec::new();
    for at in 0..layout.count() {
        let earlier = at
            .checked_sub(layout.strides()[random.below(3)])
            .filter(|_| random.chance(repeat));
        voxels.push(earlier.map_or_else(|| random.below(labels) as u16, |at| voxels[at]));
    }
    Grid::from_layout(layout, voxels).unwrap().into()
}

/// The regions nearest to some random points, labelled from 0.
pub fn cells(random: &mut Random, sizes: [usize; 3], count: usize) -> Volume {
    let seeds: Vec<_> = (0..count)
        .map(|_| sizes.map(|size| random.below(size)))
        .collect();
    volume(sizes, |at| {
        let distance = |&seed: &usize| {
            (0..3)
                .map(|axis| at[axis].abs_diff(seeds[seed][axis]).pow(2))
                .sum::<usize>()
        };
        (0..count).min_by_key(distance).unwrap() as u32
    })
}

/// The same voxels, turned into numbers of another type.
pub fn retyped(source: &Volume, element: ScalarType, number: impl Fn(f64) -> f64) -> Volume {
    let mut values = Values::new(element);
    (0..source.values().len()).for_each(|at| values.push(number(source.values().get(at))));
    Volume::new(VolumeInfo::new(source.info().layout, element), values).unwrap()
}

pub fn sizes(random: &mut Random, least: usize, most: usize) -> [usize; 3] {
    [(); 3].map(|()| least + random.below(most - least + 1))
}

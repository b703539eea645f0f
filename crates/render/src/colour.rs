//! Colours, as red, green and blue from 0 to 1.

pub(crate) type Colour = [f32; 3];

pub(crate) const PLAIN: Colour = [0.62, 0.72, 0.84];
/// Where a complex has been cut open.
pub(crate) const CUT: Colour = [0.96, 0.72, 0.42];
pub(crate) const INK: Colour = [0.10, 0.13, 0.20];
pub(crate) const PAPER: Colour = [1.0; 3];

pub(crate) fn mix(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|at| from[at] + (to[at] - from[at]) * share)
}

/// The colour of the `index`-th label. Steps of the golden angle keep near labels far apart.
pub(crate) fn label(index: usize) -> Colour {
    let hue = (0.58 + index as f64 * 0.381_966).fract() as f32;
    let (value, strength) = [(0.92, 0.48), (0.96, 0.55), (0.80, 0.50)][index % 3];
    [0.0, 2.0, 1.0].map(|third: f32| {
        let distance = ((hue + third / 3.0).fract() * 6.0 - 3.0).abs();
        value * (1.0 - strength * (2.0 - distance).clamp(0.0, 1.0))
    })
}

/// From cool for 0 to hot for 1.
pub(crate) fn heat(share: f32) -> Colour {
    const STOPS: [Colour; 5] = [
        [0.25, 0.42, 0.80],
        [0.35, 0.75, 0.80],
        [0.93, 0.92, 0.55],
        [0.97, 0.58, 0.22],
        [0.82, 0.12, 0.15],
    ];
    let place = share.clamp(0.0, 1.0) * 4.0;
    let stop = (place as usize).min(3);
    mix(STOPS[stop], STOPS[stop + 1], place - stop as f32)
}

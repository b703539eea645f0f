//! STL, text and binary.

mod read;
mod write;

pub use read::read;
pub use write::write;

const HEADER_BYTES: usize = 80;
/// A normal, three corners and a spare word.
const TRIANGLE_BYTES: usize = 50;

/// The two ways of putting a colour of five bits a channel in a triangle's spare word.
#[derive(Clone, Copy, PartialEq)]
enum Palette {
    /// VisCAM and SolidView: blue in the low bits; the top bit is set if there is a colour.
    Viscam,
    /// Materialise Magics: red in the low bits; the top bit is clear if there is a colour.
    Magics,
}

impl Palette {
    fn of(header: &[u8]) -> Self {
        if memchr::memmem::find(header, b"COLOR=").is_some() {
            Self::Magics
        } else {
            Self::Viscam
        }
    }

    fn shifts(self) -> [u32; 3] {
        if self == Self::Magics {
            [0, 5, 10]
        } else {
            [10, 5, 0]
        }
    }

    fn no_colour(self) -> u16 {
        u16::from(self == Self::Magics) << 15
    }

    fn colour(self, word: u16) -> Option<[u8; 3]> {
        let widen = |channel: u16| (channel << 3 | channel >> 2) as u8;
        (word & 0x8000 != self.no_colour())
            .then(|| self.shifts().map(|shift| widen(word >> shift & 31)))
    }

    fn word(self, colour: Option<[u8; 3]>) -> u16 {
        let Some(colour) = colour else {
            return self.no_colour();
        };
        let channels = colour
            .into_iter()
            .zip(self.shifts())
            .map(|(channel, shift)| u16::from(channel >> 3) << shift);
        channels.sum::<u16>() | self.no_colour() ^ 0x8000
    }
}

/// The unit normal that a triangle's corners imply; zero if it has no area.
fn facet_normal([a, b, c]: [[f64; 3]; 3]) -> [f64; 3] {
    let cross = |i: usize, j: usize| (b[i] - a[i]) * (c[j] - a[j]) - (b[j] - a[j]) * (c[i] - a[i]);
    let normal = [cross(1, 2), cross(2, 0), cross(0, 1)];
    let length = normal.iter().map(|part| part * part).sum::<f64>().sqrt();
    if length.is_normal() {
        normal.map(|part| part / length + 0.0)
    } else {
        [0.0; 3]
    }
}

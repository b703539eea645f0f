//! The metadata section. A table of segment names can outweigh the voxels of a segmentation, so
//! text of the usual size gets a context-mixing model. More than that is deflated, for speed.

use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::mix::Mixer;
use shapepack_wire::range::{Bit, Coder, Decoder, Encoder};
use shapepack_wire::{Budget, Error, dictionary};

pub(crate) type Entries = Vec<(String, Vec<u8>)>;

const DEFLATED: u8 = 0;
const MODELLED: u8 = 1;
const MOST_MODELLED: usize = 1 << 16;

/// Each context is some of the eight bytes before, the latest being the lowest.
const CONTEXTS: [u64; 7] = [
    0,
    0xff,
    0xffff,
    0xff_ffff,
    0xffff_ffff,
    u64::MAX,
    0xffff_0000,
];

pub(crate) fn write(entries: &Entries) -> Vec<u8> {
    let (mut plain, mut deflated, mut modelled) = (Writer::new(), Writer::new(), Writer::new());
    for (key, value) in entries {
        plain.string(key).bytes(value);
    }
    let mut plain = plain.into_vec();
    dictionary::write(deflated.u8(DEFLATED), &plain);
    if plain.len() <= MOST_MODELLED {
        let mut coder = Encoder::new();
        code(&mut coder, &mut plain);
        modelled
            .u8(MODELLED)
            .count(plain.len())
            .raw(&coder.finish());
        if modelled.as_slice().len() < deflated.as_slice().len() {
            return modelled.into_vec();
        }
    }
    deflated.into_vec()
}

pub(crate) fn read(bytes: &[u8], budget: &Budget) -> Result<Entries, Error> {
    let mut packed = Reader::new(bytes);
    let plain = match packed.u8()? {
        DEFLATED => dictionary::read(&mut packed, budget)?,
        MODELLED => {
            let mut plain = budget.vec(packed.count(MOST_MODELLED)? as u64, 0)?;
            let mut coder = Decoder::new(packed.rest());
            code(&mut coder, &mut plain);
            coder.finish()?;
            plain
        }
        code => {
            return Err(Error::Unsupported {
                what: "coding of metadata",
                code: code.into(),
            });
        }
    };
    packed.finish()?;
    budget.charge_items::<u8>(plain.len() as u64)?;
    let (mut reader, mut entries) = (Reader::new(&plain), Vec::new());
    while reader.remaining() > 0 {
        budget.charge_items::<(String, Vec<u8>)>(3)?;
        entries.push((reader.string()?.to_owned(), reader.bytes()?.to_vec()));
    }
    Ok(entries)
}

fn code(coder: &mut impl Coder, text: &mut [u8]) {
    // The models of half a byte lie together in a bucket of 16.
    let bucket_bits = (text.len().max(1).ilog2() + 4).min(16);
    let mut table = vec![Bit::<30>::NEW; 16 << bucket_bits];
    let mut mixers = [Mixer::<7, 13>::with([20000; 7]); 6];
    let mut history = 0u64;
    for byte in text {
        let mut known = 0;
        for shift in [4, 0] {
            let buckets: [usize; 7] = std::array::from_fn(|at| {
                let key = (history & CONTEXTS[at])
                    .wrapping_mul(257)
                    .wrapping_add(32 * at as u64 + known);
                16 * (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bucket_bits)) as usize
            });
            let mut node = 1;
            for place in (shift..shift + 4).rev() {
                let places = buckets.map(|bucket| bucket + node);
                let seen = places[1..6]
                    .iter()
                    .take_while(|&&at| table[at].count() > 0)
                    .count();
                node = 2 * node
                    + usize::from(mixers[seen].bit(
                        coder,
                        &mut table,
                        places,
                        *byte >> place & 1 == 1,
                    ));
            }
            history = if shift == 0 {
                history << 8 | (known & 15) << 4 | node as u64 & 15
            } else {
                history
            };
            known = node as u64;
        }
        *byte = history as u8;
    }
}

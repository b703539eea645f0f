//! The metadata section. A table of segment names can outweigh the voxels of a segmentation, so
//! text of the usual size gets a context-mixing model. More than that is deflated, for speed.

use shapepack_wire::fields::{Reader, Writer};
use shapepack_wire::range::{Decoder, Encoder};
use shapepack_wire::{Budget, Error, dictionary};

use crate::text;

pub(crate) type Entries = Vec<(String, Vec<u8>)>;

const DEFLATED: u8 = 0;
const MODELLED: u8 = 1;
const MOST_MODELLED: usize = 1 << 18;

pub(crate) fn write(entries: &Entries) -> Vec<u8> {
    let (mut plain, mut deflated, mut modelled) = (Writer::new(), Writer::new(), Writer::new());
    for (key, value) in entries {
        plain.string(key).bytes(value);
    }
    let mut plain = plain.into_vec();
    dictionary::write(deflated.u8(DEFLATED), &plain);
    if plain.len() <= MOST_MODELLED {
        let mut coder = Encoder::new();
        text::code(&mut coder, &mut plain);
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
            text::code(&mut coder, &mut plain);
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

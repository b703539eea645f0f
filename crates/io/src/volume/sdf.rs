//! SDFGen's `.sdf`: the sizes, the origin, the spacing, and the distances with x fastest, as text.

use shapepack_geometry::{Order, Placement, ScalarType, Volume};

use super::describe;
use crate::text::{self, Scanner};
use crate::{Context, Error, arrays};

pub(super) fn read(bytes: &[u8], context: &mut Context) -> Result<Volume, Error> {
    let text = text::decode(bytes, context)?;
    let mut words = Scanner::new(&text).with_comments().with_decimal_commas();
    let sizes = [words.count()?, words.count()?, words.count()?];
    let origin = [
        words.coordinate()?,
        words.coordinate()?,
        words.coordinate()?,
    ];
    let spacing = words.coordinate()?;
    if spacing <= 0.0 {
        return Err(words.error(format!("the spacing is {spacing}, but must be positive")));
    }
    let mut info = describe(&sizes, Order::Fortran, ScalarType::F32)?;
    info.placement = Some(Placement::aligned(origin, [spacing; 3]));
    let values = arrays::from_all_text(&mut words, info.element, info.layout.count(), context)?;
    words.check_decimal_commas(context)?;
    Ok(Volume::new(info, values)?)
}

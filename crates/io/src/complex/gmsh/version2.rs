//! The nodes and elements of version 2.2: plain lists, with tags on each element.

use super::{Entity, Reader, shape};
use crate::Error;
use crate::complex::source::Source;

impl Reader<'_, '_> {
    pub(super) fn node_list(&mut self, is_parametric: bool) -> Result<(), Error> {
        let count = self.source.count()?;
        self.source.admit(count, self.context)?;
        self.source.begin_data();
        for _ in 0..count {
            self.nodes
                .push(self.source.integer(self.size_bytes)?, self.context)?;
            self.point()?;
            if is_parametric {
                let (dimension, _entity) = (self.int()?, self.int()?);
                // Only curves and surfaces have parameters.
                for _ in 0..dimension % 3 {
                    self.source.float()?;
                }
            }
        }
        self.nodes.close();
        self.nodes.index("nodes", self.context)
    }

    pub(super) fn element_list(&mut self) -> Result<(), Error> {
        let count = self.source.count()?;
        self.source.admit(count, self.context)?;
        self.source.begin_data();
        let (mut entity, mut run, mut code, mut tag_count) = (Entity::default(), 0, 0, 0);
        for place in 0..count {
            // In binary, the type and the number of tags are given once for a run of elements.
            let is_binary = matches!(self.source, Source::Binary(_));
            while is_binary && run == 0 {
                (code, run, tag_count) = (self.int()?, self.size()?, self.size()?);
            }
            let number = self.source.integer(self.size_bytes)?;
            if is_binary {
                run -= 1;
            } else {
                (code, tag_count) = (self.int()?, self.size()?);
            }
            self.element_tags(tag_count, &mut entity)?;
            self.element(shape(code)?)?;
            if self.context.keeps_attributes() {
                self.elements.push(number, self.context)?;
                self.tag_from(place, &entity)?;
            }
        }
        self.elements.close();
        Ok(())
    }

    /// The tags are the physical group, the entity, a count of partitions, and the partitions, of
    /// which the first owns the element.
    fn element_tags(&mut self, count: usize, entity: &mut Entity) -> Result<(), Error> {
        let mut tags = [0; 4];
        for place in 0..count {
            let tag = self.int()?;
            if let Some(slot) = tags.get_mut(place) {
                *slot = tag;
            }
        }
        entity.physical.clear();
        entity.physical.push(tags[0]);
        (entity.geometrical, entity.partition) = (tags[1], tags[3]);
        Ok(())
    }
}

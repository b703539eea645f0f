//! The entities, nodes and elements of version 4.1: blocks, with tags on each entity.

use super::{Entity, Reader, shape};
use crate::Error;

/// What an entity takes in the table, beside its groups.
const ENTITY_BYTES: usize = 96;

impl Reader<'_, '_> {
    /// A count, and so many tags.
    fn tag_list(&mut self) -> Result<Vec<i32>, Error> {
        let mut tags = Vec::new();
        for _ in 0..self.size()? {
            let tag = self.int()?;
            self.context.push(&mut tags, tag)?;
        }
        Ok(tags)
    }

    pub(super) fn entities(&mut self, are_partitioned: bool) -> Result<(), Error> {
        self.source.begin_data();
        if are_partitioned {
            let (_partitions, ghosts) = (self.size()?, self.size()?);
            for _ in 0..ghosts {
                let (_entity, _partition) = (self.int()?, self.int()?);
            }
        }
        let counts = [self.size()?, self.size()?, self.size()?, self.size()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                self.context.charge(1, ENTITY_BYTES)?;
                self.entity(dimension, are_partitioned)?;
            }
        }
        Ok(())
    }

    fn entity(&mut self, dimension: i32, is_partitioned: bool) -> Result<(), Error> {
        let number = self.int()?;
        let mut entity = Entity {
            geometrical: number,
            ..Entity::default()
        };
        if is_partitioned {
            let (_parent_dimension, parent) = (self.int()?, self.int()?);
            entity.geometrical = parent;
            entity.partition = self.tag_list()?.first().copied().unwrap_or(0);
        }
        // A point has its position; the others have a box, and the entities that bound them.
        for _ in 0..if dimension == 0 { 3 } else { 6 } {
            self.source.float()?;
        }
        entity.physical = self.tag_list()?;
        if dimension > 0 {
            self.tag_list()?;
        }
        self.entities.insert((dimension, number), entity);
        Ok(())
    }

    /// Reads the counts that open a section, and each block by `block`, which counts its items.
    fn blocks(
        &mut self,
        what: &str,
        block: impl Fn(&mut Self, [i32; 3], usize) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.source.begin_data();
        let [blocks, declared, _lowest, _highest] =
            [self.size()?, self.size()?, self.size()?, self.size()?];
        self.source.admit(declared, self.context)?;
        let mut found = 0;
        for _ in 0..blocks {
            let (head, count) = ([self.int()?, self.int()?, self.int()?], self.size()?);
            block(self, head, count)?;
            found += count;
        }
        if found != declared {
            return Err(Error::malformed(format!(
                "{declared} {what} are declared, but the blocks hold {found}"
            )));
        }
        Ok(())
    }

    pub(super) fn node_blocks(&mut self) -> Result<(), Error> {
        self.blocks(
            "nodes",
            |reader, [dimension, _entity, is_parametric], count| {
                for _ in 0..count {
                    reader
                        .nodes
                        .push(reader.source.integer(reader.size_bytes)?, reader.context)?;
                }
                for _ in 0..count {
                    reader.point()?;
                    for _ in 0..if is_parametric == 0 { 0 } else { dimension } {
                        reader.source.float()?;
                    }
                }
                Ok(())
            },
        )?;
        self.nodes.close();
        self.nodes.index("nodes", self.context)
    }

    pub(super) fn element_blocks(&mut self) -> Result<(), Error> {
        self.blocks("elements", |reader, [dimension, entity, code], count| {
            let (shape, first) = (shape(code)?, reader.builder.cell_count());
            let keeps_attributes = reader.context.keeps_attributes();
            for _ in 0..count {
                let number = reader.source.integer(reader.size_bytes)?;
                reader.element(shape)?;
                if keeps_attributes {
                    reader.elements.push(number, reader.context)?;
                }
            }
            if count == 0 || !keeps_attributes {
                return Ok(());
            }
            let known = reader.entities.get(&(dimension, entity)).cloned();
            let entity = known.unwrap_or(Entity {
                geometrical: entity,
                ..Entity::default()
            });
            reader
                .context
                .charge(entity.physical.len(), size_of::<i32>())?;
            reader.tag_from(first, &entity)
        })?;
        self.elements.close();
        Ok(())
    }
}

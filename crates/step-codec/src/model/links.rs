//! References: a new instance, one of a few candidates, an old one by its class, or a bare id.

use shapepack_wire::Error;
use shapepack_wire::range::Coder;

use super::decision::{Field, Table, hash};
use super::walk::{Spot, Visit, Walk};
use super::{NONE, Value};
use crate::vocabulary::Role;

/// The walk goes no deeper, so that no chain of references overflows a stack.
const MAX_DEPTH: usize = 48;
/// An instance with this many uses is likely to have more, so its rank is worth learning.
const POPULAR: u32 = 16;
const MAX_CANDIDATES: usize = 12;

/// The ways to name an instance that is no candidate: by its id, or by its rank in its class,
/// counted from the slot's last pick, back from the newest, or from the first.
const BY_ID: u64 = 0;
const FROM_LAST: u64 = 1;
const FROM_NEWEST: u64 = 2;
const FROM_FIRST: u64 = 3;

/// Distinct instances, each with a tag that says why it is offered.
#[derive(Default)]
pub(super) struct Candidates {
    all: [(u32, u32); MAX_CANDIDATES],
    count: usize,
    /// What the situation says of the reference, for its contexts.
    pub(super) summary: u32,
}

impl Candidates {
    pub(super) fn list(&self) -> &[(u32, u32)] {
        &self.all[..self.count]
    }

    pub(super) fn offer(&mut self, instance: u32, tag: u32) {
        if instance != NONE
            && self.count < MAX_CANDIDATES
            && self.list().iter().all(|&(other, _)| other != instance)
        {
            self.all[self.count] = (instance, tag);
            self.count += 1;
        }
    }
}

#[derive(Clone, Copy)]
struct Picks {
    /// The last distinct instances named, the newest first.
    recent: [u32; 4],
    /// The last that was old.
    old: u32,
    id: u64,
}

impl Default for Picks {
    fn default() -> Self {
        Self {
            recent: [NONE; 4],
            old: NONE,
            id: 0,
        }
    }
}

pub(super) struct Links {
    /// The instances of each class.
    pub(super) classes: Vec<Vec<u32>>,
    /// For each slot.
    picks: Table<Picks>,
    /// For each slot and class, the rank of the last old instance named.
    ranks: Table<u32>,
}

impl Links {
    pub(super) fn new() -> Self {
        Self {
            classes: Vec::new(),
            picks: Table::new(12),
            ranks: Table::new(12),
        }
    }
}

impl<C: Coder> Walk<'_, C> {
    pub(super) fn reference(
        &mut self,
        visit: &mut Visit,
        spot: Spot,
        id: u64,
    ) -> Result<Value, Error> {
        let statement = self.source.resolver.find(id);
        let old = statement.map_or(NONE, |statement| self.reached[statement as usize]);
        let candidates = self
            .topological_candidates(visit, spot)
            .unwrap_or_else(|| self.candidates(spot));
        let (site, slot, summary, [short, long]) = (
            visit.site(spot),
            spot.slot,
            candidates.summary,
            self.history,
        );
        let contexts = [
            hash([site, spot.position()]),
            hash([slot, summary]),
            hash([slot, summary, self.hint]),
            hash([slot, summary, short]),
            hash([slot, long]),
            hash([slot, summary, self.topology.habits]),
        ];
        self.prepare(visit, spot);

        let is_new = statement.is_some() && old == NONE;
        let target = if visit.depth + spot.nesting < MAX_DEPTH
            && self.decisions.flag(Field::Link, contexts, is_new)
        {
            if self.links.picks.at(slot).old != NONE {
                self.note(0);
            }
            self.hint = 0;
            self.instance(statement.unwrap_or(NONE), Some((visit, spot)))?
        } else {
            let chosen = candidates.list().iter().find(|&&(instance, tag)| {
                self.decisions.flag(
                    Field::Choice,
                    contexts.map(|context| hash([context, tag])),
                    instance == old,
                )
            });
            self.note(chosen.map_or(1, |&(_, tag)| 2 + tag));
            let target = match chosen {
                Some(&(instance, _)) => instance,
                None => match self.distant(slot, contexts, old, id)? {
                    Value::Instance(instance) => instance,
                    id => return Ok(id),
                },
            };
            self.links.picks.at(slot).old = target;
            let instance = &self.graph.instances[target as usize];
            *self.links.ranks.at(hash([slot, instance.class])) = instance.rank;
            if matches!(instance.role, Role::Points | Role::Directions) {
                self.geometry.revisit(instance.frame);
            }
            target
        };
        self.link(visit, spot, target);
        Ok(Value::Instance(target))
    }

    fn candidates(&mut self, spot: Spot) -> Candidates {
        let mut candidates = Candidates::default();
        let picks = *self.links.picks.at(spot.slot);
        if let Some(last) = self.graph.instances.get(picks.recent[0] as usize) {
            let class = &self.links.classes[last.class as usize];
            let next = class.get(last.rank as usize + 1).copied().unwrap_or(NONE);
            let [first, second, third, fourth] = picks.recent;
            let offers = [
                last.successor,
                first,
                next,
                second,
                class[class.len() - 1],
                third,
                fourth,
            ];
            let same = |instance: u32| {
                (0..4)
                    .filter(|&i| offers[i] == instance)
                    .fold(0, |mask, i| mask | 1 << i)
            };
            offers
                .into_iter()
                .zip(0..)
                .for_each(|(instance, i)| candidates.offer(instance, i + 8 * same(instance)));
            let next_is_fresh = self
                .graph
                .instances
                .get(next as usize)
                .map_or(0, |next| 1 + next.uses.min(2));
            candidates.summary = hash([
                next_is_fresh,
                u32::from(last.successor == NONE),
                u32::from(picks.old == first),
            ]);
        }
        candidates
    }

    /// Codes a reference to something that is neither new nor a candidate.
    fn distant(
        &mut self,
        slot: u32,
        contexts: [u32; 6],
        old: u32,
        id: u64,
    ) -> Result<Value, Error> {
        let given = self.graph.instances.get(old as usize);
        let Links {
            classes,
            picks,
            ranks,
        } = &mut self.links;
        let mut origin = |way: u64, class: u32| match way {
            FROM_LAST => i64::from(*ranks.at(hash([slot, class]))),
            FROM_NEWEST => classes
                .get(class as usize)
                .map_or(0, |class| class.len() as i64),
            _ => 0,
        };
        let way = given.map_or(BY_ID, |given| {
            let mut distance = |way| origin(way, given.class).abs_diff(given.rank.into());
            match () {
                () if given.uses >= POPULAR => FROM_FIRST,
                () if distance(FROM_NEWEST) * 2 < distance(FROM_LAST) => FROM_NEWEST,
                () => FROM_LAST,
            }
        });
        let [site, _, _, short, long, _] = contexts;
        let way = u64::from(
            self.decisions
                .tree(Field::Target, [site, short, long], 2, way as u32),
        );
        if way == BY_ID {
            let picks = picks.at(slot);
            let step =
                self.decisions
                    .signed(Field::Id, [slot, site], id.wrapping_sub(picks.id) as i64);
            picks.id = picks.id.wrapping_add_signed(step);
            return Ok(Value::Id(picks.id));
        }
        let class = self.decisions.symbol(
            Field::Class,
            [slot, site, short],
            given.map_or(0, |given| given.class.into()),
        );
        let class = u32::try_from(class).unwrap_or(NONE);
        let origin = origin(way, class);
        let contexts =
            [hash([slot, class]), short, long].map(|context| hash([context, way as u32]));
        let step = self.decisions.signed(
            Field::Distance,
            contexts,
            given.map_or(0, |given| i64::from(given.rank) - origin),
        );
        let rank = origin
            .checked_add(step)
            .and_then(|rank| usize::try_from(rank).ok());
        let target = rank.and_then(|rank| classes.get(class as usize)?.get(rank));
        let target = *target.ok_or_else(|| Error::malformed("a reference names no instance"))?;
        self.note(step as u32);
        Ok(Value::Instance(target))
    }

    /// Records that the visited instance refers to `target`.
    fn link(&mut self, visit: &mut Visit, spot: Spot, target: u32) {
        let (instances, recent) = (
            &mut self.graph.instances,
            &mut self.links.picks.at(spot.slot).recent,
        );
        if let Some(last) = instances.get_mut(recent[0] as usize) {
            last.successor = target;
        }
        let age = recent.iter().position(|&other| other == target);
        recent[..=age.unwrap_or(3)].rotate_right(1);
        recent[0] = target;

        let named = &mut instances[target as usize];
        named.uses += 1;
        let frame = named.frame;
        self.hint = named.class;
        let owner = &mut instances[visit.instance as usize];
        owner.frame.absorb(frame);
        if let Some(place) = owner.targets.get_mut(visit.references) {
            *place = target;
        }
        self.follow(visit, spot, target);
        visit.references += 1;
    }
}

//! Reals: a magnitude that a guess names, an old one, or a new one near a guess; then a sign.

use shapepack_wire::mix::squash;
use shapepack_wire::range::Coder;

use super::decision::{Decisions, Field, Table, fold, hash};
use super::fresh::Fresh;
use super::geometry;
use super::magnitudes::{LEAF, Magnitudes, NOISE, coarse};
use crate::real::Real;

/// The guesses from geometry, then those from the reals before, then zero.
pub(crate) const GUESSES: usize = geometry::GUESSES + 7;
const FROM_GEOMETRY: u32 = (1 << geometry::GUESSES) - 1;
/// The guess that is the same component of the last tuple, or the last scalar.
pub(crate) const PREVIOUS: usize = 3;
/// The guess that repeats the step of an earlier, like stretch of reals.
const STEPPED: usize = geometry::GUESSES;
/// What a guess adds to a score before any trust, and the score of even odds, as logits.
const VOTE: i32 = 128;
const EVEN_SCORE: i32 = 768;
/// A guess outside this bound is none.
const MAX_GUESS: f64 = 1e70;

/// Where a real stands.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// Its site, its position there, and its lane.
    pub(crate) context: u32,
    /// Its site and lane.
    pub(crate) site: u32,
    /// 0 to 2 for the components of a point, 3 to 5 for those of a direction, 6 for the rest.
    pub(crate) lane: usize,
}

/// What all the coding of one real may look at.
pub(crate) struct Scene {
    pub(crate) place: Place,
    /// NaN where there is none.
    pub(crate) guesses: [f64; GUESSES],
    /// The guesses that no magnitude is like.
    pub(crate) unmatched: u32,
    /// Hashes of how the last 1, 3 and 8 reals were found.
    pub(crate) habits: [u32; 3],
    /// The coarse sizes of the last reals, the newest first.
    before: [u32; 6],
}

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    /// Its difference from the guess [`PREVIOUS`].
    step: f64,
    site: u32,
}

#[derive(Clone, Copy, Default)]
struct Candidate {
    magnitude: u32,
    /// The guesses that name it.
    mask: u32,
    score: i32,
}

/// An earlier stretch of reals that the present one seems to repeat, perhaps moved or mirrored.
#[derive(Default)]
struct Echo {
    /// The entry that the next real should be like.
    at: usize,
    /// Whether the last steps agreed, the newest lowest.
    agreed: u32,
    /// For each lane, whether steps, and whether values, were last of the opposite sign.
    mirrored: [[bool; 2]; 7],
    /// The last four steps between points that were not zero, and the reals since.
    steps: [u32; 4],
    since: u32,
}

pub(crate) struct Reals {
    pub(crate) magnitudes: Magnitudes,
    log: Vec<Entry>,
    /// The entry that last followed each context.
    followers: Table<u32>,
    /// For each place, how much each guess adds to a candidate's score.
    trust: Table<[i32; GUESSES]>,
    echo: Echo,
    fresh: Fresh,
    before: [u32; 6],
    habits: [u32; 8],
    /// The last signs, and for each guess whether it last had the wrong one.
    signs: u32,
    wrong_signs: u32,
}

impl Reals {
    pub(crate) fn new(bits: u32) -> Self {
        Self {
            magnitudes: Magnitudes::new(bits - 3),
            log: vec![Entry {
                value: f64::NAN,
                step: f64::NAN,
                site: 0,
            }],
            followers: Table::new(bits - 1),
            trust: Table::new(11),
            echo: Echo::default(),
            fresh: Fresh::default(),
            before: [0; 6],
            habits: [0; 8],
            signs: 0,
            wrong_signs: 0,
        }
    }

    /// The real that last followed `context`, which the next real now does.
    fn follow(&mut self, context: u32) -> f64 {
        let at = std::mem::replace(self.followers.at(context), self.log.len() as u32);
        self.log
            .get(at as usize)
            .map_or(f64::NAN, |entry| entry.value)
    }

    /// Codes a real, and returns its magnitude's number and its sign.
    pub(crate) fn code<C: Coder>(
        &mut self,
        decisions: &mut Decisions<C>,
        place: Place,
        from_geometry: [f64; geometry::GUESSES],
        real: Real,
    ) -> Option<(u32, bool)> {
        let mut scene = self.survey(place, from_geometry);
        let known = (!C::DECODING).then(|| self.magnitudes.descend(real.magnitude.key()));
        let known =
            known.filter(|&number| self.magnitudes.all[number as usize].decimal == real.magnitude);

        let mut candidates = [Candidate::default(); GUESSES];
        let count = self.gather(&mut scene, &mut candidates);
        let candidates = &candidates[..count];
        let (number, habit) = match self.choose(decisions, &scene, candidates, known) {
            Some(candidate) => (candidate.magnitude, candidate.mask.trailing_zeros()),
            None if decisions.flag(
                Field::Source,
                self.source_contexts(&scene),
                known.is_some(),
            ) =>
            {
                (
                    search(decisions, &mut self.magnitudes, &scene, candidates, known),
                    30,
                )
            }
            None => {
                let near = |decisions: &mut _, magnitudes: &mut _, near| {
                    search(decisions, magnitudes, &scene, &[], near)
                };
                let (number, base) = self.fresh.code(
                    decisions,
                    &mut self.magnitudes,
                    &scene,
                    real.magnitude,
                    near,
                )?;
                (number, 32 + base)
            }
        };
        self.learn_trust(place, candidates, number);
        let negative = self.sign(decisions, &scene, number, real.negative);
        self.record(&scene, number, negative, habit);
        Some((number, negative))
    }

    fn source_contexts(&self, scene: &Scene) -> [u32; 4] {
        let (place, [h1, h3, _]) = (scene.place, scene.habits);
        [
            place.context,
            hash([place.site, scene.unmatched]),
            hash([place.lane as u32, h1, scene.unmatched >> STEPPED]),
            hash([place.site, h3]),
        ]
    }

    fn survey(&mut self, place: Place, from_geometry: [f64; geometry::GUESSES]) -> Scene {
        let (echo, before, lane) = (&mut self.echo, self.before, place.lane as u32);
        let steps = hash([hash(echo.steps), echo.since, place.site]);
        let alike = std::mem::replace(self.followers.at(steps), self.log.len() as u32) as usize;
        let fits = |at: usize| {
            self.log
                .get(at)
                .is_some_and(|entry| entry.site == place.site)
        };
        if fits(alike) && (echo.agreed & 3 != 3 || !fits(echo.at)) {
            echo.at = alike;
        }
        let entry = self.log[if fits(echo.at) { echo.at } else { 0 }];
        let step = if echo.mirrored[place.lane][0] {
            -entry.step
        } else {
            entry.step
        };
        let from_reals = [
            from_geometry[PREVIOUS] + step,
            entry.value,
            self.follow(hash([
                1,
                lane,
                fold(coarse(entry.value.abs().min(MAX_GUESS))),
            ])),
            self.follow(hash([2, hash(before)])),
            self.follow(hash([3, place.site, before[0], before[1]])),
            self.follow(hash([
                4,
                place.site,
                if matches!(lane, 1 | 2 | 4 | 5) {
                    before[0]
                } else {
                    0
                },
            ])),
            0.0,
        ];
        let mut guesses = [0.0; GUESSES];
        for (guess, value) in guesses
            .iter_mut()
            .zip(from_geometry.into_iter().chain(from_reals))
        {
            *guess = if value.abs() < MAX_GUESS {
                value
            } else {
                f64::NAN
            };
        }
        let [h1, h2, h3, ..] = self.habits;
        Scene {
            place,
            guesses,
            unmatched: 0,
            habits: [h1, hash([h1, h2, h3]), hash(self.habits)],
            before,
        }
    }

    /// Lists the magnitudes that the guesses name, the likeliest first.
    fn gather(&mut self, scene: &mut Scene, candidates: &mut [Candidate; GUESSES]) -> usize {
        let trust = self.trust.at(scene.place.context);
        let mut count = 0;
        for (i, guess) in scene
            .guesses
            .iter()
            .enumerate()
            .filter(|(_, guess)| !guess.is_nan())
        {
            let Some(magnitude) = self.magnitudes.like(guess.abs()) else {
                scene.unmatched |= 1 << i;
                continue;
            };
            let at = candidates[..count]
                .iter()
                .position(|other| other.magnitude == magnitude)
                .unwrap_or(count);
            count = count.max(at + 1);
            let candidate = &mut candidates[at];
            *candidate = Candidate {
                magnitude,
                mask: candidate.mask | 1 << i,
                score: candidate.score + trust[i] + VOTE,
            };
        }
        candidates[..count].sort_by_key(|candidate| -candidate.score);
        count
    }

    fn choose<C: Coder>(
        &self,
        decisions: &mut Decisions<C>,
        scene: &Scene,
        candidates: &[Candidate],
        known: Option<u32>,
    ) -> Option<Candidate> {
        let (place, [h1, h3, h8]) = (scene.place, scene.habits);
        for (turn, candidate) in candidates.iter().enumerate() {
            let level = |candidate: &Candidate| (candidate.score >> 7).clamp(-8, 23) as u32;
            let next = candidates.get(turn + 1).map_or(99, |next| level(next) >> 1);
            let size = self.magnitudes.all[candidate.magnitude as usize].size;
            let (turn, mask, value) = (turn.min(2) as u32, candidate.mask, fold(size.to_bits()));
            let first = mask.trailing_zeros();
            let contexts = [
                hash([turn, level(candidate), next]),
                hash([place.context, mask, turn.min(1)]),
                hash([place.site, value, turn.min(1)]),
                hash([
                    turn,
                    mask >> STEPPED,
                    self.echo.agreed & 7,
                    scene.unmatched >> STEPPED,
                ]),
                hash([place.context, mask & FROM_GEOMETRY, h1]),
                hash([place.site, first, h3]),
                hash([first, h8]),
                hash([value, scene.before[0], scene.before[1], place.lane as u32]),
            ];
            if decisions.flag(
                Field::Candidate,
                contexts,
                known == Some(candidate.magnitude),
            ) {
                return Some(*candidate);
            }
        }
        None
    }

    /// One step of logistic regression on which guesses name the right magnitude.
    fn learn_trust(&mut self, place: Place, candidates: &[Candidate], number: u32) {
        let trust = self.trust.at(place.context);
        for candidate in candidates {
            let error = (i32::from(candidate.magnitude == number) << 16)
                - squash(candidate.score - EVEN_SCORE) as i32;
            let (step, mut mask) = ((error + 256) >> 9, candidate.mask);
            while mask != 0 {
                let weight = &mut trust[mask.trailing_zeros() as usize];
                *weight = (*weight + step).clamp(-4096, 4096);
                mask &= mask - 1;
            }
        }
    }

    fn sign<C: Coder>(
        &mut self,
        decisions: &mut Decisions<C>,
        scene: &Scene,
        number: u32,
        negative: bool,
    ) -> bool {
        let magnitude = self.magnitudes.all[number as usize];
        let (mut same, mut near, mut minus) = (0, 0, 0);
        for (i, guess) in scene.guesses.iter().enumerate() {
            let error = (guess.abs() - magnitude.size).abs();
            same |= u32::from(error <= magnitude.size * 1e-5) << i;
            near |= u32::from(error <= magnitude.size * 0.5) << i;
            minus |= u32::from(guess.is_sign_negative()) << i;
        }
        let (place, value) = (scene.place, fold(coarse(magnitude.size)));
        let votes = |mask: u32, minus: u32| hash([mask & minus, mask & !minus]);
        let tally = |mask: u32| {
            hash([
                (mask & minus).count_ones().min(3),
                (mask & !minus).count_ones().min(3),
            ])
        };
        let zero = u32::from(magnitude.size == 0.0);
        let mirrored = self.echo.mirrored[place.lane].map(u32::from);
        let contexts = [
            hash([place.context, votes(same & FROM_GEOMETRY, minus), zero]),
            hash([
                place.site,
                votes(same & FROM_GEOMETRY, minus ^ self.wrong_signs),
                zero,
            ]),
            hash([
                place.lane as u32,
                tally(near),
                tally(same),
                magnitude
                    .last_sign
                    .map_or(0, |negative| 1 + u32::from(negative)),
                zero,
            ]),
            hash([
                votes(near & !FROM_GEOMETRY, minus),
                hash(mirrored),
                self.echo.agreed & 1,
                zero,
            ]),
            hash([place.site, value, self.signs & 0x1ff, scene.habits[1]]),
            hash([place.context, votes(near & 0x1f, minus), zero]),
        ];
        let negative = decisions.flag(Field::Sign, contexts, negative);
        if magnitude.size >= NOISE {
            let wrong = if negative { !minus } else { minus };
            self.wrong_signs = self.wrong_signs & !same | wrong & same;
        }
        negative
    }

    fn record(&mut self, scene: &Scene, number: u32, negative: bool, habit: u32) {
        let (size, lane) = (self.magnitudes.all[number as usize].size, scene.place.lane);
        let value = if negative { -size } else { size };
        let step = value - scene.guesses[PREVIOUS];
        let echo = &mut self.echo;
        if let Some(entry) = self
            .log
            .get(echo.at)
            .filter(|entry| entry.site == scene.place.site)
        {
            let pairs = [(step, entry.step), (value, entry.value)];
            let agree = pairs.map(|(a, b)| (a.abs() - b.abs()).abs() <= a.abs() * 0.01 + NOISE);
            for (i, (a, b)) in pairs.into_iter().enumerate() {
                if agree[i] && a.abs() >= NOISE {
                    echo.mirrored[lane][i] = (a < 0.0) != (b < 0.0);
                }
            }
            if lane < 3 && step.abs() >= NOISE || !agree[usize::from(lane >= 3)] {
                echo.agreed = echo.agreed << 1 | u32::from(agree[usize::from(lane >= 3)]);
            }
            echo.at += 1;
        } else {
            echo.agreed <<= 1;
        }
        echo.since += 1;
        if lane < 3 && step.abs() >= NOISE {
            echo.steps.rotate_right(1);
            (echo.steps[0], echo.since) = (((step.abs().to_bits() + (1 << 45)) >> 46) as u32, 0);
        }
        self.log.push(Entry {
            value,
            step,
            site: scene.place.site,
        });
        self.magnitudes.mark_used(number, negative);
        self.before.rotate_right(1);
        self.before[0] = fold(coarse(size));
        self.habits.rotate_right(1);
        self.habits[0] = habit;
        self.signs = self.signs << 1 | u32::from(negative);
    }
}

/// Codes an old magnitude by the sides taken on the way down the tree.
fn search<C: Coder>(
    decisions: &mut Decisions<C>,
    magnitudes: &mut Magnitudes,
    scene: &Scene,
    refused: &[Candidate],
    known: Option<u32>,
) -> u32 {
    let key = known.map_or(0, |number| magnitudes.all[number as usize].decimal.key());
    let mut at = magnitudes.root;
    while at & LEAF == 0 {
        let fork = &mut magnitudes.forks[at as usize];
        let [low, middle, high] = fork.sizes;
        let (mut under, mut over) = (0u32, 0u32);
        for (i, guess) in scene.guesses[..GUESSES - 1].iter().enumerate() {
            under |= u32::from(low <= guess.abs() && guess.abs() < middle) << i;
            over |= u32::from(middle <= guess.abs() && guess.abs() < high) << i;
        }
        let out = fork
            .children
            .map(|child| u32::from(refused.iter().any(|other| other.magnitude | LEAF == child)));
        let leaves = fork.children.map(|child| child >> 31);
        let (site, last, depth) = (scene.place.site, u32::from(fork.last), fork.bit / 3);
        let previous = scene.guesses[PREVIOUS].abs();
        let contexts = [
            hash([at, hash(out)]),
            hash([at, site]),
            hash([at, scene.before[0]]),
            hash([
                hash(out),
                hash(leaves),
                last,
                u32::from(under > 0),
                u32::from(over > 0),
            ]),
            hash([under.count_ones().min(4), over.count_ones().min(4), depth]),
            hash([site, under & scene.unmatched, over & scene.unmatched]),
            hash([under >> STEPPED, over >> STEPPED, last]),
            hash([at, fold(coarse(previous.min(MAX_GUESS)))]),
        ];
        fork.last = decisions.flag(Field::Branch, contexts, key >> fork.bit & 1 == 1);
        at = fork.children[usize::from(fork.last)];
    }
    at ^ LEAF
}

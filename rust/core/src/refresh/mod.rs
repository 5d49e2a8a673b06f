//! The closed loop: every pulse is timed, and its error goes into that plane's next pulse.

mod limit;
mod pacer;
mod picture;

pub use limit::Limiter;
pub use picture::Picture;

use crate::chain::Chain;
use crate::plan::{Costs, Plan, Slot};
use crate::{Nanos, MICROSECOND, MILLISECOND};
use pacer::{Pacer, Stake};
use std::io;

/// The bound on what a plane repays, in refreshes' worth of its light and a little more.
/// Less leaves the dark levels too bright after a stall; more keeps them black for too long.
const DEBT_REFRESHES: f64 = 128.0;
const DEBT_FLOOR_NS: f64 = 40.0 * MICROSECOND as f64;
/// Time lost beyond this is written off: making it up would show as a bright spell.
const LONGEST_LAG: Nanos = 10 * MILLISECOND;
/// While the loop is behind, short planes may wait this long, which saves their shifts.
const LONGEST_DEFERRAL: Nanos = 12 * MILLISECOND;
/// An unchanging latch is rewritten this often, so that a glitch heals.
const HEAL_INTERVAL: Nanos = 250 * MILLISECOND;
/// A picture unchanged for this long may be refreshed with fewer wake-ups.
const STILL_AFTER: Nanos = 250 * MILLISECOND;
/// For a still on/off picture at full brightness, whose one short gap is not seen at 125 Hz.
/// Leaving OE on would cost even less, but white would jump as soon as a grey appeared.
const STILL_PERIOD: Nanos = 8 * MILLISECOND;
const DARK_PERIOD: Nanos = 10 * MILLISECOND;
/// Pulses up to this long wait for the kernel's tick to pass.
const SHORT_PULSE_NS: f64 = 100.0 * MICROSECOND as f64;
/// A pulse that ends this much after its time counts as late.
const LATE_NS: f64 = 25.0 * MICROSECOND as f64;

/// Totals since the start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub refreshes: u64,
    pub pulses: u64,
    pub late_pulses: u64,
    pub lit_ns: Nanos,
}

/// A row and a plane of the current picture.
type Pattern = (usize, usize);

/// What is known of the chips' state, to save writing it again.
#[derive(Default)]
struct Known {
    shifted: Option<Pattern>,
    latched: Option<Pattern>,
    row: Option<usize>,
}

/// What holds for the whole of one refresh.
struct Round<'a> {
    picture: &'a Picture,
    slots: &'a [Slot],
    /// Multiplies the slots' weights.
    scale: f64,
    /// How many refreshes' light a short plane collects before it is shown.
    deferral: f64,
    single_pulse: bool,
}

/// The pulses of a refresh, for either kind of picture.
pub struct Schedule {
    pub plan: Plan,
    /// One pulse a row, as long as all the planes together, so white is the same in both.
    two_level: Vec<Slot>,
}

impl Schedule {
    pub fn new(plan: Plan, rows: usize) -> Self {
        let weight_ns = plan.duty * plan.period_ns() as f64;
        let two_level = (0..rows).map(|row| Slot { row, plane: 0, weight_ns }).collect();
        Self { plan, two_level }
    }
}

pub struct Refresher {
    pub chain: Chain,
    pub tally: Tally,
    pacer: Pacer,
    write_ns: f64,
    shift_ns: f64,
    /// The light owed, in ns, to each plane of each row, and to the row's two-level pulse.
    owed: Vec<[f64; ACCOUNTS]>,
    known: Known,
    /// When the next refresh should start.
    due: Nanos,
    heal_at: Nanos,
    still_from: Nanos,
}

const ACCOUNTS: usize = crate::pack::MAX_BITS + 1;

impl Round<'_> {
    fn stake(&self, slot: &Slot) -> Stake {
        if self.single_pulse {
            Stake::Negligible
        } else if self.picture.two_level || slot.plane + 2 >= self.picture.planes.bits() {
            Stake::Low
        } else {
            Stake::High
        }
    }

    fn account(&self, slot: &Slot) -> usize {
        if self.picture.two_level {
            ACCOUNTS - 1
        } else {
            slot.plane
        }
    }
}

impl Refresher {
    pub fn new(chain: Chain, costs: Costs, realtime: bool) -> Self {
        let now = chain.bus.now();
        Self {
            tally: Tally::default(),
            pacer: Pacer::new(&*chain.bus, costs.wake_ns, realtime),
            write_ns: costs.write_ns as f64,
            shift_ns: costs.shift_ns as f64,
            owed: vec![[0.0; ACCOUNTS]; chain.wiring.rows],
            known: Known::default(),
            due: now,
            heal_at: now,
            still_from: now,
            chain,
        }
    }

    /// Call when the picture has changed, or something else has used the chain.
    pub fn disturb(&mut self) {
        self.known = Known::default();
        self.still_from = self.chain.bus.now() + STILL_AFTER;
    }

    /// Shows the picture once, and returns in the dark when the next refresh is due.
    pub fn refresh(
        &mut self,
        schedule: &Schedule,
        picture: Option<&Picture>,
        brightness: f64,
    ) -> io::Result<()> {
        let now = self.chain.bus.now();
        self.due = self.due.max(now - LONGEST_LAG);
        let picture = picture.filter(|picture| picture.load > 0.0 && brightness > 0.0);
        if now >= self.heal_at {
            self.heal_at = now + HEAL_INTERVAL;
            self.known = Known::default();
            if picture.is_none() {
                self.chain.latch_dark()?;
            }
        }

        let single_pulse = picture.is_none_or(|it| it.two_level && self.chain.wiring.rows == 1);
        let resting = single_pulse && now >= self.still_from;
        let planned = schedule.plan.period_ns();
        let (period, refreshes) = match picture {
            None if resting => {
                let refreshes = (DARK_PERIOD / planned).max(1);
                (refreshes * planned, refreshes as u64)
            }
            Some(_) if resting && brightness >= 1.0 => (planned.max(STILL_PERIOD), 1),
            _ => (planned, 1),
        };
        if let Some(picture) = picture {
            let behind = now - self.due > period / 5;
            self.show(&Round {
                picture,
                slots: if picture.two_level { &schedule.two_level } else { &schedule.plan.slots },
                scale: brightness * period as f64 / planned as f64,
                deferral: if behind { (LONGEST_DEFERRAL / period) as f64 } else { 0.0 },
                single_pulse,
            })?;
        }
        self.tally.refreshes += refreshes;
        self.due += period;
        let stake = if single_pulse { Stake::Negligible } else { Stake::Low };
        self.pacer.idle(&mut *self.chain.bus, self.due, stake);
        Ok(())
    }

    fn show(&mut self, round: &Round<'_>) -> io::Result<()> {
        for (index, slot) in round.slots.iter().enumerate() {
            if !round.picture.lights(slot.row, slot.plane) {
                continue;
            }
            let (due, owed) = (self.is_due(round, slot), self.owed_to(round, slot));
            let given = if due { self.pulse(round, index, owed)? } else { 0.0 };
            self.owed[slot.row][round.account(slot)] = owed - given;
        }
        Ok(())
    }

    /// What the slot's plane will be owed when its turn comes.
    fn owed_to(&self, round: &Round<'_>, slot: &Slot) -> f64 {
        let weight = slot.weight_ns * round.scale;
        let bound = DEBT_REFRESHES * weight + DEBT_FLOOR_NS;
        (self.owed[slot.row][round.account(slot)] + weight).clamp(-bound, bound)
    }

    fn is_due(&self, round: &Round<'_>, slot: &Slot) -> bool {
        let (owed, weight) = (self.owed_to(round, slot), slot.weight_ns * round.scale);
        let deferred =
            !self.hides_a_shift(owed.max(weight)) && owed < (round.deferral - 0.5) * weight;
        owed >= self.chain.wiring.chip.min_oe_ns as f64 + self.write_ns && !deferred
    }

    fn hides_a_shift(&self, pulse_ns: f64) -> bool {
        pulse_ns >= self.shift_ns + self.write_ns
    }

    /// Lights one slot for about `owed` ns, and returns how long it really was.
    fn pulse(&mut self, round: &Round<'_>, index: usize, owed: f64) -> io::Result<f64> {
        let slot = &round.slots[index];
        let on = self.switch_on(round.picture, (slot.row, slot.plane), owed)?;

        // Going by the weight, a plane that ran slightly over does not lose its overlap.
        if self.hides_a_shift(owed.max(slot.weight_ns * round.scale)) {
            let mut later = round.slots[index + 1..].iter();
            let shown = |next: &&Slot| {
                round.picture.lights(next.row, next.plane) && self.is_due(round, next)
            };
            if let Some(next) = later.find(shown) {
                self.shift(round.picture, (next.row, next.plane))?;
            }
        }
        let length = ((owed - self.write_ns) as Nanos).max(self.chain.wiring.chip.min_oe_ns);
        self.pacer.wait(&mut *self.chain.bus, on + length, round.stake(slot));
        let off = self.timed_write(|chain| chain.bus.set_enabled(false))?;

        let given = (off - on) as f64;
        self.tally.pulses += 1;
        self.tally.lit_ns += off - on;
        self.tally.late_pulses += u64::from(given > owed + LATE_NS);
        Ok(given)
    }

    /// Returns the time of OE's edge.
    fn switch_on(&mut self, picture: &Picture, pattern: Pattern, length: f64) -> io::Result<Nanos> {
        let mut settled = 0;
        if self.chain.wiring.rows > 1 && self.known.row != Some(pattern.0) {
            self.chain.bus.set_row(pattern.0)?;
            self.known.row = Some(pattern.0);
            settled = self.chain.bus.now() + self.chain.wiring.dead_time_ns;
        }
        if self.known.latched == Some(pattern) {
            self.chain.bus.spin_until(settled);
            return self.timed_write(|chain| chain.bus.set_enabled(true));
        }
        self.shift(picture, pattern)?;
        if length < SHORT_PULSE_NS {
            self.pacer.avoid_tick(&mut *self.chain.bus, (length + 3.0 * self.write_ns) as Nanos);
        }
        self.chain.begin_latch()?;
        self.known.latched = Some(pattern);
        self.chain.bus.spin_until(settled);
        if self.chain.bus.writes_to_enable() == 1 {
            return self.timed_write(|chain| chain.bus.end_latch_and_enable());
        }
        self.chain.bus.set_latch(false)?;
        self.timed_write(|chain| chain.bus.set_enabled(true))
    }

    fn shift(&mut self, picture: &Picture, pattern: Pattern) -> io::Result<()> {
        if self.known.shifted != Some(pattern) {
            let start = self.chain.bus.now();
            self.chain.shift(picture.planes.plane(pattern.0, pattern.1))?;
            self.known.shifted = Some(pattern);
            follow(&mut self.shift_ns, self.chain.bus.now() - start);
        }
        Ok(())
    }

    /// Returns the time just after the edge. That is equally late for both edges of a pulse.
    fn timed_write(
        &mut self,
        write: impl FnOnce(&mut Chain) -> io::Result<()>,
    ) -> io::Result<Nanos> {
        let before = self.chain.bus.now();
        write(&mut self.chain)?;
        let after = self.chain.bus.now();
        follow(&mut self.write_ns, after - before);
        Ok(after)
    }
}

/// Tracks a cost. A single stall moves it little; a lasting change is followed within a few dozen.
fn follow(estimate: &mut f64, sample: Nanos) {
    *estimate += ((sample as f64).min(1.5 * *estimate + 10.0) - *estimate) / 16.0;
}

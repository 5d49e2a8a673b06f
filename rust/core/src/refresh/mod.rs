//! The closed loop: every pulse is timed, and its error goes into that plane's next pulse.

mod costs;
mod lamp;
mod pacer;

pub use costs::{Costs, REST_SHARE};

use crate::chain::Chain;
use crate::driver::{Driver, Tally};
use crate::pack::{Picture, MAX_BITS};
use crate::plan::{Plan, Refusal, Request, Slot};
use crate::{failsafe, Nanos, MICROSECOND, MILLISECOND};
use lamp::{Lamp, Pulse};
use pacer::Stake;
use std::io;
use std::sync::Arc;

/// The bound on what a plane repays, in refreshes' worth of its light and a little more.
/// Less leaves the dark levels too bright after a stall; more keeps them black for too long.
pub const DEBT_REFRESHES: f64 = 128.0;
const DEBT_FLOOR_NS: f64 = 40.0 * MICROSECOND as f64;
/// Time lost beyond this is written off: making it up would show as a bright spell.
const LONGEST_LAG: Nanos = 10 * MILLISECOND;
/// While the loop is behind, short planes may wait this long, which saves their shifts.
const LONGEST_DEFERRAL: Nanos = 12 * MILLISECOND;
/// The latch, the row and the chips' registers are rewritten this often, so that a glitch heals.
const HEAL_INTERVAL: Nanos = 250 * MILLISECOND;
/// A picture unchanged for this long may be refreshed with fewer wake-ups.
const STILL_AFTER: Nanos = 250 * MILLISECOND;
/// For a still on/off picture at full brightness, whose one short gap is not seen at 125 Hz.
/// Leaving OE on would cost even less, but white would jump as soon as a grey appeared.
const STILL_PERIOD: Nanos = 8 * MILLISECOND;
const DARK_PERIOD: Nanos = 10 * MILLISECOND;
/// A pulse that ends this much after its time counts as late.
const LATE_NS: f64 = 25.0 * MICROSECOND as f64;

/// One for each plane of a row, and one for its two-level pulse.
const ACCOUNTS: usize = MAX_BITS + 1;

/// What holds for the whole of one refresh.
struct Round<'a> {
    picture: &'a Picture,
    slots: &'a [Slot],
    /// Multiplies the slots' weights.
    scale: f64,
    /// How many refreshes' light a short plane collects before it is shown.
    deferral: f64,
    /// How much light a short plane collects before it is worth its shift.
    turn_ns: f64,
    single_pulse: bool,
}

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

/// The pulses of a refresh, for either kind of picture.
struct Schedule {
    plan: Plan,
    /// One pulse a row, as long as all the planes together, so white is the same in both.
    two_level: Vec<Slot>,
    /// At full brightness: see [`Round::turn_ns`].
    turn_ns: f64,
}

impl Schedule {
    fn new(plan: Plan, rows: &[usize]) -> Self {
        let weight_ns = plan.duty * plan.period_ns() as f64;
        let two_level = rows.iter().map(|&row| Slot { row, plane: 0, weight_ns }).collect();
        let lsb_ns = weight_ns / f64::from((1u32 << plan.bits) - 1);
        Self { turn_ns: (plan.turns - 0.5) * lsb_ns, plan, two_level }
    }
}

pub struct Refresher {
    lamp: Lamp,
    schedule: Option<Arc<Schedule>>,
    tally: Tally,
    /// The light owed to each account of each row, in ns.
    owed: Vec<[f64; ACCOUNTS]>,
    staggered: bool,
    repaying: bool,
    /// When the next refresh should start.
    due: Nanos,
    heal_at: Nanos,
    still_from: Nanos,
}

impl Driver for Refresher {
    fn chain(&self) -> &Chain {
        &self.lamp.chain
    }

    fn lend(&mut self) -> io::Result<&mut Chain> {
        self.picture_changed();
        Ok(&mut self.lamp.chain)
    }

    fn prepare(&mut self, request: Request, realtime: bool) -> io::Result<Result<Plan, Refusal>> {
        let costs = Costs::measure(&mut self.lamp.chain)?;
        self.lamp.expect(costs, realtime);
        let wiring = &self.lamp.chain.wiring;
        let planned = costs.plan(wiring, request);
        if let Ok(plan) = &planned {
            let schedule = Schedule::new(plan.clone(), &wiring.row_select.scanned);
            self.schedule = Some(Arc::new(schedule));
            self.due = self.lamp.chain.bus.now();
        }
        Ok(planned)
    }

    fn picture_changed(&mut self) {
        self.lamp.forget();
        self.still_from = self.lamp.chain.bus.now() + STILL_AFTER;
    }

    /// Shows the picture once, and returns in the dark when the next refresh is due.
    fn refresh(&mut self, picture: Option<&Picture>, brightness: f64) -> io::Result<()> {
        let schedule = self.schedule.clone().expect("refreshing without a plan");
        let now = self.lamp.chain.bus.now();
        self.due = self.due.max(now - LONGEST_LAG);
        let picture = picture.filter(|picture| picture.load > 0.0 && brightness > 0.0);
        if now >= self.heal_at {
            self.heal_at = now + HEAL_INTERVAL;
            self.heal(picture.is_none())?;
        }

        let single_pulse = picture.is_none_or(|it| it.two_level && schedule.two_level.len() == 1);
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
        self.repaying = false;
        if let Some(picture) = picture {
            let behind = now - self.due > period / 5;
            self.show(&Round {
                picture,
                slots: if picture.two_level { &schedule.two_level } else { &schedule.plan.slots },
                scale: brightness * period as f64 / planned as f64,
                deferral: if behind { (LONGEST_DEFERRAL / period) as f64 } else { 0.0 },
                turn_ns: brightness * schedule.turn_ns,
                single_pulse,
            })?;
        }
        self.tally.refreshes += refreshes;
        self.due += period;
        let stake = if single_pulse { Stake::Negligible } else { Stake::Low };
        self.lamp.pacer.idle(&mut *self.lamp.chain.bus, self.due, stake);
        Ok(())
    }

    fn is_repaying(&self) -> bool {
        self.repaying
    }

    fn tally(&self) -> Tally {
        self.tally
    }
}

impl Refresher {
    pub fn new(chain: Chain) -> Self {
        let now = chain.bus.now();
        Self {
            schedule: None,
            tally: Tally::default(),
            owed: vec![[0.0; ACCOUNTS]; chain.wiring.rows],
            staggered: false,
            repaying: false,
            due: now,
            heal_at: now,
            still_from: now,
            lamp: Lamp::new(chain),
        }
    }

    fn heal(&mut self, dark: bool) -> io::Result<()> {
        self.lamp.forget();
        let chain = &mut self.lamp.chain;
        chain.forget_row();
        chain.start_up()?;
        if dark {
            chain.latch_dark()?;
        }
        Ok(())
    }

    /// Planes that take turns start out of step, so that every refresh has as much to do.
    fn stagger(&mut self, turn_ns: f64) {
        for (row, accounts) in self.owed.iter_mut().enumerate() {
            for (plane, owed) in accounts.iter_mut().enumerate() {
                *owed = turn_ns * ((row * 5 + plane * 3) % 8) as f64 / 8.0;
            }
        }
    }

    fn show(&mut self, round: &Round<'_>) -> io::Result<()> {
        if round.turn_ns > 0.0 && !std::mem::replace(&mut self.staggered, true) {
            self.stagger(round.turn_ns);
        }
        let (mut in_debt, mut lit) = (false, false);
        for (index, slot) in round.slots.iter().enumerate() {
            if failsafe::halted() {
                break;
            }
            if !round.picture.lights(slot.row, slot.plane) {
                continue;
            }
            let (due, owed) = (self.is_due(round, slot), self.owed_to(round, slot));
            let given = if due { self.pulse(round, index, owed)? } else { 0.0 };
            self.owed[slot.row][round.account(slot)] = owed - given;
            (in_debt, lit) = (in_debt || owed < 0.0, lit || due);
        }
        self.repaying = in_debt && !lit;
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
        let enough = round.turn_ns.max((round.deferral - 0.5) * weight);
        let deferred = !self.lamp.hides_a_shift(owed.max(weight)) && owed < enough;
        owed >= self.lamp.shortest_ns() && !deferred
    }

    /// Lights one slot for about `owed` ns, and returns how long it really was.
    fn pulse(&mut self, round: &Round<'_>, index: usize, owed: f64) -> io::Result<f64> {
        let slot = &round.slots[index];
        // Going by the weight, a plane that ran slightly over does not lose its overlap.
        let overlaps = self.lamp.shifts_during(owed.max(slot.weight_ns * round.scale));
        let later = if overlaps { &round.slots[index + 1..] } else { &[] };
        let shown =
            |next: &&Slot| round.picture.lights(next.row, next.plane) && self.is_due(round, next);
        let pulse = Pulse {
            pattern: (slot.row, slot.plane),
            length_ns: owed,
            stake: round.stake(slot),
            next: later.iter().find(shown).map(|next| (next.row, next.plane)),
        };
        let given = self.lamp.give(&round.picture.planes, &pulse)?;
        self.tally.pulses += 1;
        self.tally.lit_ns += given;
        self.tally.late_pulses += u64::from(given as f64 > owed + LATE_NS);
        Ok(given as f64)
    }
}

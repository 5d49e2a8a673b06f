//! Waits for deadlines, sleeping as much as the machine's punctuality allows.

use crate::bus::{clock, Bus};
use crate::plan::{REST_SHARE, SHORTEST_SLEEP};
use crate::{Nanos, MICROSECOND, MILLISECOND, SECOND};

const LONGEST_MARGIN: f64 = 150.0 * MICROSECOND as f64;
/// How often sleeping and spinning are weighed against each other.
const REVIEW: Nanos = 100 * MILLISECOND;
/// Lateness up to this is repaid without a visible trace.
const HARMLESS: Nanos = 100 * MICROSECOND;
/// The share of the time lost to late wake-ups from which spinning is tried.
const TOLERATED_LOSS: f64 = 0.03;
const SPIN_SPELL: Nanos = SECOND;
/// How long a spell of spinning that did not help rules out another.
const SPIN_BAN: Nanos = 10 * SECOND;
/// Rest is taken in the dark once this much is owed.
const MOST_REST_OWED: Nanos = 5 * MILLISECOND;

pub struct Pacer {
    /// A sleep ends this long before its deadline. It follows the upper quartile of lateness.
    margin_ns: f64,
    realtime: bool,
    /// The sleep still needed to stay clear of the kernel's real-time throttle.
    rest_owed: Nanos,
    rest_counted: Nanos,
    spinning_until: Nanos,
    banned_until: Nanos,
    review: Review,
}

struct Review {
    start: Nanos,
    thread_time: Nanos,
    overslept: Nanos,
    slept: Nanos,
}

impl Review {
    fn begin(now: Nanos) -> Self {
        Self { start: now, thread_time: clock::thread_time(), overslept: 0, slept: 0 }
    }
}

impl Pacer {
    pub fn new(wake_ns: Nanos, realtime: bool, now: Nanos) -> Self {
        Self {
            margin_ns: (wake_ns as f64).clamp(1.0, LONGEST_MARGIN),
            realtime,
            rest_owed: 0,
            rest_counted: now,
            spinning_until: 0,
            banned_until: 0,
            review: Review::begin(now),
        }
    }

    fn margin_ns(&self) -> Nanos {
        self.margin_ns as Nanos
    }

    /// Returns at the deadline, as nearly as it can. `thrifty` trades some microseconds of
    /// precision for processor time: it sleeps whenever it can, and does not spin afterwards.
    pub fn wait(&mut self, bus: &mut dyn Bus, deadline: Nanos, thrifty: bool) {
        if !(self.sleep_towards(bus, deadline, thrifty) && thrifty) {
            bus.spin_until(deadline);
        }
    }

    /// Waits in the dark for the next refresh.
    pub fn idle(&mut self, bus: &mut dyn Bus, mut deadline: Nanos, thrifty: bool) {
        let now = bus.now();
        if self.realtime {
            let earned = ((now - self.rest_counted).min(SECOND) as f64 * REST_SHARE) as Nanos;
            self.rest_owed = (self.rest_owed + earned).max(-MOST_REST_OWED);
            self.rest_counted = now;
            if self.rest_owed > MOST_REST_OWED {
                deadline = deadline.max(now + 2 * earned + self.margin_ns() + SHORTEST_SLEEP);
            }
        }
        // Starting a refresh a moment early does no harm, so a sleep needs no spin after it.
        if !self.sleep_towards(bus, deadline, thrifty) {
            bus.spin_until(deadline);
        }
        if now - self.review.start >= REVIEW && bus.is_physical() {
            self.weigh_spinning(now, thrifty);
        }
    }

    /// Returns whether it slept.
    fn sleep_towards(&mut self, bus: &mut dyn Bus, deadline: Nanos, thrifty: bool) -> bool {
        let (now, wake) = (bus.now(), deadline - self.margin_ns());
        let may_sleep = thrifty || now >= self.spinning_until || self.rest_owed > 0;
        if !may_sleep || wake - now <= SHORTEST_SLEEP {
            return false;
        }
        bus.sleep_until(wake);
        let late = bus.now() - wake;
        let step = if late as f64 > self.margin_ns { 1.03 } else { 0.99 };
        self.margin_ns = (self.margin_ns * step).clamp(1.0, LONGEST_MARGIN);
        self.review.overslept += (late - self.margin_ns() - HARMLESS).max(0);
        self.review.slept += wake + late - now;
        if self.realtime {
            self.rest_owed -= wake - now;
        }
        true
    }

    /// Spinning cures a processor that is slow to wake, but makes a contended one worse:
    /// the scheduler then takes the core away for whole time slices.
    fn weigh_spinning(&mut self, now: Nanos, thrifty: bool) {
        let past = std::mem::replace(&mut self.review, Review::begin(now));
        let span = (now - past.start) as f64;
        if now < self.spinning_until {
            let ran = self.review.thread_time - past.thread_time;
            if 1.0 - (ran + past.slept) as f64 / span > 0.25 {
                (self.spinning_until, self.banned_until) = (0, now + SPIN_BAN);
            }
        } else if past.overslept as f64 / span > TOLERATED_LOSS
            && now >= self.banned_until
            && !thrifty
        {
            self.spinning_until = now + SPIN_SPELL;
        }
    }
}

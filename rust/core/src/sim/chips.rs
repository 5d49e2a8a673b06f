//! The chain at its pins, after the datasheets' truth tables, and the light that it gives.

use crate::chain::{Family, Wiring};
use crate::{Nanos, MICROSECOND, SECOND};
use std::collections::{BTreeMap, VecDeque};

/// An assumption: the datasheet shows the wake-up only as a picture.
pub const WAKE_NS: Nanos = MICROSECOND;
const ASLEEP: Nanos = Nanos::MAX;
/// The last five rising clocks, oldest in the highest bit.
const KEY_OUTPUTS_OFF: u8 = 0b10111;
const KEY_LE_ENTER: u8 = 0b00010;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Normal,
    /// In detection mode, before a measurement.
    Armed,
    /// The result is in the register and has not been clocked yet.
    Loaded {
        valid: bool,
    },
    /// A second measurement needs an exit and a new entry.
    Spent,
}

/// A pin's level, and since when it has had it.
#[derive(Clone, Copy)]
struct Level {
    high: bool,
    since: Nanos,
}

impl Level {
    const LOW: Self = Self { high: false, since: -SECOND };

    /// How long the old level lasted, if this changes it.
    fn change(&mut self, high: bool, now: Nanos) -> Option<Nanos> {
        (high != self.high).then(|| now - std::mem::replace(self, Self { high, since: now }).since)
    }
}

pub struct Chips {
    pub wiring: Wiring,
    /// At `row * outputs + output`: LEDs that give no light and fail detection.
    pub failed: Vec<bool>,
    /// This output's input is cut, and reads low.
    pub broken_at: Option<usize>,
    /// The first clock of a read-out does not shift.
    pub late_readout: bool,
    pub violations: BTreeMap<&'static str, u64>,
    register: VecDeque<bool>,
    latched: Vec<bool>,
    ever_latched: bool,
    /// For each chip.
    awake_from: Vec<Nanos>,
    clock: Level,
    latch: Level,
    enabled: Level,
    last_rising_clock: Nanos,
    row: usize,
    mode: Mode,
    key_outputs_off: u8,
    key_le: u8,
    lit_clocks: u32,
    lit_ns: Vec<Nanos>,
    counted_until: Nanos,
}

impl Chips {
    /// Just powered up, with arbitrary contents.
    pub fn new(wiring: Wiring) -> Self {
        let (outputs, leds) = (wiring.outputs, wiring.rows * wiring.outputs);
        let noise = |output: usize| output.wrapping_mul(0x9e37) & 0x100 != 0;
        let awake_from = if wiring.chip.sleeps { ASLEEP } else { 0 };
        Self {
            failed: vec![false; leds],
            broken_at: None,
            late_readout: wiring.chip.family == Some(Family::St),
            violations: BTreeMap::new(),
            register: (0..outputs).map(noise).collect(),
            latched: (0..outputs).map(|output| !noise(output)).collect(),
            ever_latched: false,
            awake_from: vec![awake_from; outputs / wiring.chip.outputs],
            clock: Level::LOW,
            latch: Level::LOW,
            enabled: Level::LOW,
            last_rising_clock: -SECOND,
            row: 0,
            mode: Mode::Normal,
            key_outputs_off: 0b11111,
            key_le: 0,
            lit_clocks: 0,
            lit_ns: vec![0; leds],
            counted_until: 0,
            wiring,
        }
    }

    /// At `row * outputs + output`: how long each LED has shone, up to the last change.
    pub fn lit_ns(&self) -> &[Nanos] {
        &self.lit_ns
    }

    pub fn is_enabled(&self) -> bool {
        self.enabled.high
    }

    pub fn is_detecting(&self) -> bool {
        self.mode != Mode::Normal
    }

    pub fn sdo(&self) -> bool {
        self.register[self.wiring.outputs - 1]
    }

    pub fn flag(&mut self, violation: &'static str, happened: bool) {
        if happened {
            *self.violations.entry(violation).or_default() += 1;
        }
    }

    pub fn set_row(&mut self, row: usize, now: Nanos) {
        self.flag("row_changed_while_lit", row != self.row && self.enabled.high);
        self.count_light(now);
        self.row = row;
    }

    pub fn set_enabled(&mut self, enabled: bool, now: Nanos) {
        self.count_light(now);
        let Some(lasted) = self.enabled.change(enabled, now) else {
            return;
        };
        self.flag("lit_with_power_up_data", enabled && !self.ever_latched);
        self.flag("oe_pulse_too_short", !enabled && lasted < self.wiring.chip.min_oe_ns);
    }

    pub fn set_latch(&mut self, high: bool, now: Nanos) {
        let Some(lasted) = self.latch.change(high, now) else {
            return;
        };
        self.flag("latch_pulse_too_short", !high && lasted < self.wiring.chip.min_latch_ns);
        if high {
            self.load_latch(now);
        }
    }

    pub fn set_clock(&mut self, high: bool, sdi: bool, now: Nanos) {
        let Some(lasted) = self.clock.change(high, now) else {
            return;
        };
        self.flag("clock_pulse_too_short", lasted < self.wiring.chip.min_clock_ns);
        if !high {
            return;
        }
        // One more nanosecond, for the rounding of the edges' times.
        let period = now - std::mem::replace(&mut self.last_rising_clock, now) + 1;
        self.flag(
            "clock_too_fast",
            period < SECOND && period * Nanos::from(self.wiring.chip.max_clock_hz) < SECOND,
        );
        if self.follow_detection(now) {
            self.register.pop_back();
            self.register.push_front(sdi);
            if let Some(output) = self.broken_at {
                self.register[output] = false;
            }
        }
        if self.latch.high && !self.wiring.chip.edge_latched {
            self.load_latch(now);
        }
        if self.wiring.chip.family.is_some() {
            self.follow_key();
        }
    }

    fn load_latch(&mut self, now: Nanos) {
        if self.wiring.chip.family == Some(Family::Ti) {
            let in_key =
                self.key_outputs_off & 0b111 == 0b101 || self.key_outputs_off & 0b1111 == 0b1011;
            self.flag("gain_overwritten", !in_key && self.is_detecting());
            if in_key || self.is_detecting() {
                return;
            }
        }
        self.flag("latched_while_lit", self.enabled.high);
        self.count_light(now);
        self.latched.clear();
        self.latched.extend(&self.register);
        self.ever_latched = true;
        if self.wiring.chip.sleeps {
            for (awake_from, bits) in
                self.awake_from.iter_mut().zip(self.latched.chunks(self.wiring.chip.outputs))
            {
                *awake_from =
                    if bits.contains(&true) { (*awake_from).min(now + WAKE_NS) } else { ASLEEP };
            }
        }
    }

    /// Returns whether this clock shifts.
    fn follow_detection(&mut self, now: Nanos) -> bool {
        self.lit_clocks = if self.enabled.high { self.lit_clocks.saturating_add(1) } else { 0 };
        if self.is_detecting() && self.lit_clocks >= 2 {
            let settled = now - self.enabled.since >= self.wiring.chip.detection_ns;
            let valid = self.mode != Mode::Spent && self.lit_clocks >= 3 && settled;
            for output in 0..self.wiring.outputs {
                let awake = self.awake_from[output / self.wiring.chip.outputs] <= now;
                let failed = self.failed[self.row * self.wiring.outputs + output];
                self.register[output] = valid && awake && self.latched[output] && !failed;
            }
            if self.mode != Mode::Spent {
                self.mode = Mode::Loaded { valid };
            }
            return false;
        }
        let Mode::Loaded { valid } = self.mode else {
            return true;
        };
        self.flag("detection_read_too_early", !valid);
        self.mode = Mode::Spent;
        !self.late_readout
    }

    fn follow_key(&mut self) {
        self.key_outputs_off =
            ((self.key_outputs_off << 1) | u8::from(!self.enabled.high)) & 0b11111;
        self.key_le = ((self.key_le << 1) | u8::from(self.latch.high)) & 0b11111;
        match (self.key_outputs_off, self.key_le) {
            (KEY_OUTPUTS_OFF, KEY_LE_ENTER) => {
                self.flag(
                    "entry_key_repeated",
                    self.is_detecting() && self.wiring.chip.family == Some(Family::St),
                );
                self.mode = Mode::Armed;
            }
            (KEY_OUTPUTS_OFF, 0) => self.mode = Mode::Normal,
            _ => {}
        }
    }

    fn count_light(&mut self, now: Nanos) {
        let since = std::mem::replace(&mut self.counted_until, now);
        if !self.enabled.high {
            return;
        }
        let (width, first) = (self.wiring.chip.outputs, self.row * self.wiring.outputs);
        for (chip, &awake_from) in self.awake_from.iter().enumerate() {
            let duration = (now - since.max(awake_from)).max(0);
            for output in chip * width..(chip + 1) * width {
                let lit = self.latched[output] != self.wiring.data_active_low
                    && !self.failed[first + output];
                self.lit_ns[first + output] += duration * Nanos::from(lit);
            }
        }
    }
}

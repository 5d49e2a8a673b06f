//! A bus that leads to simulated chips, on a virtual clock.

mod chips;
mod vcd;

pub use chips::{Chips, WAKE_NS};

use crate::bus::{clock, Bus, KillSwitch};
use crate::chain::Wiring;
use crate::{lock, Nanos, MICROSECOND, MILLISECOND, SECOND};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard};
use vcd::Trace;

/// What a call takes on a Pi 4, going by published measurements.
const WRITE_NS: Nanos = 60;
const TRANSFER_CALL_NS: Nanos = 20 * MICROSECOND;
/// How far the virtual clock may run ahead of the real one, and fall behind it.
const LONGEST_LEAD: Nanos = 2 * MILLISECOND;
const LONGEST_TRAIL: Nanos = 50 * MILLISECOND;

pub struct Board {
    pub chips: Chips,
    pub now: Nanos,
    oe_active_high: bool,
    trace: Option<Trace>,
    latch_high: bool,
}

impl Board {
    /// Records the pins for `duration`, from the first transfer that is not all dark.
    pub fn start_trace(&mut self, duration: Nanos) {
        let oe_level = self.chips.is_enabled() == self.oe_active_high;
        self.trace = Some(Trace::new(self.row_pins(), oe_level, duration));
    }

    /// The recording as a VCD file.
    pub fn finish_trace(&mut self) -> Option<String> {
        self.trace.take().map(Trace::finish)
    }

    fn row_pins(&self) -> usize {
        self.chips.wiring.rows.trailing_zeros() as usize
    }

    fn record(&mut self, pin: usize, level: bool) {
        if let Some(trace) = &mut self.trace {
            trace.set(pin, level, self.now);
        }
    }

    fn set_clock(&mut self, high: bool, sdi: bool) {
        self.chips.set_clock(high, sdi, self.now);
        self.record(vcd::CLK, high);
        if !high {
            // Drawn half a clock late, as a real SDO lags: a decoder samples on the rising edge.
            self.record(vcd::SDO, self.chips.sdo());
        }
    }

    fn set_enabled(&mut self, enabled: bool) {
        self.chips.set_enabled(enabled, self.now);
        self.record(vcd::OE, enabled == self.oe_active_high);
    }
}

/// Clones lead to the same board, so one can watch what another drives.
#[derive(Clone)]
pub struct SimBus {
    board: Arc<Mutex<Board>>,
    speed_hz: u32,
    /// The real time at virtual time zero, when the simulation keeps pace with the world.
    origin: Option<Nanos>,
}

impl SimBus {
    /// Runs as fast as it can.
    pub fn new(wiring: Wiring, speed_hz: u32, oe_active_high: bool) -> Self {
        let board = Board {
            chips: Chips::new(wiring),
            now: 0,
            oe_active_high,
            trace: None,
            latch_high: false,
        };
        Self { board: Arc::new(Mutex::new(board)), speed_hz, origin: None }
    }

    pub fn in_real_time(self) -> Self {
        Self { origin: Some(clock::now()), ..self }
    }

    pub fn board(&self) -> MutexGuard<'_, Board> {
        lock(&self.board)
    }

    fn write(&self, change: impl FnOnce(&mut Board)) -> io::Result<()> {
        let mut board = self.board();
        board.now += WRITE_NS;
        change(&mut board);
        Ok(())
    }
}

impl Bus for SimBus {
    fn transfer(&mut self, tx: &[u8], rx: &mut [u8]) -> io::Result<()> {
        let board = &mut *self.board();
        board.chips.flag("transfer_with_latch_open", board.latch_high);
        let dark = if board.chips.wiring.data_active_low { 0xff } else { 0 };
        if let Some(trace) = board.trace.as_mut().filter(|_| tx.iter().any(|&byte| byte != dark)) {
            trace.begin(board.now);
        }
        let half_clock = SECOND as f64 / 2.0 / f64::from(self.speed_hz);
        let (start, mut edges) = (board.now + TRANSFER_CALL_NS, 0.0);
        let mut next_edge = || {
            edges += 1.0;
            start + (edges * half_clock) as Nanos
        };
        board.now = start;
        for (sent, received) in tx.iter().zip(rx) {
            for shift in (0..8).rev() {
                let sdi = (sent >> shift) & 1 == 1;
                *received = (*received << 1) | u8::from(board.chips.sdo());
                board.record(vcd::SDI, sdi);
                board.now = next_edge();
                board.set_clock(true, sdi);
                board.now = next_edge();
                board.set_clock(false, sdi);
            }
        }
        board.record(vcd::SDI, false);
        Ok(())
    }

    fn set_latch(&mut self, high: bool) -> io::Result<()> {
        self.write(|board| {
            board.latch_high = high;
            board.chips.set_latch(high, board.now);
            board.record(vcd::LE, high);
        })
    }

    fn set_enabled(&mut self, enabled: bool) -> io::Result<()> {
        self.write(|board| board.set_enabled(enabled))
    }

    fn set_row(&mut self, row: usize) -> io::Result<()> {
        self.write(|board| {
            board.chips.set_row(row, board.now);
            for bit in 0..board.row_pins() {
                board.record(vcd::ROW0 + bit, (row >> bit) & 1 == 1);
            }
        })
    }

    fn has_single_clocks(&self) -> bool {
        true
    }

    fn set_clock(&mut self, high: bool) -> io::Result<()> {
        self.write(|board| board.set_clock(high, false))
    }

    fn release_clock(&mut self) -> io::Result<()> {
        self.set_clock(false)
    }

    fn kill_switch(&self) -> KillSwitch {
        let bus = self.clone();
        Box::new(move || bus.board().set_enabled(false))
    }

    fn is_physical(&self) -> bool {
        false
    }

    fn now(&self) -> Nanos {
        self.board().now
    }

    fn sleep_until(&mut self, deadline: Nanos) {
        self.spin_until(deadline);
        if let Some(origin) = &mut self.origin {
            let now = clock::now();
            *origin = (*origin).max(now - deadline - LONGEST_TRAIL);
            if *origin + deadline - now > LONGEST_LEAD {
                clock::sleep_until(*origin + deadline);
            }
        }
    }

    fn spin_until(&mut self, deadline: Nanos) {
        let mut board = self.board();
        board.now = board.now.max(deadline);
    }
}

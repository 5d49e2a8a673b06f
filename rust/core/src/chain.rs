//! The chips as seen through a bus: shifting, latching and the mode keys, within their limits.

use crate::bus::Bus;
use crate::plan::Costs;
use crate::{Nanos, MICROSECOND, MILLISECOND};
use std::io;

/// Register writes can outrun the pads, so no level is held for less than this.
const SHORTEST_LEVEL: Nanos = 100;

/// Chips with an open/short detection mode. They differ in when the test pattern is latched.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    St,
    Ti,
}

#[derive(Clone, Debug)]
pub struct Chip {
    pub outputs: usize,
    pub min_oe_ns: Nanos,
    pub min_latch_ns: Nanos,
    pub min_clock_ns: Nanos,
    pub max_clock_hz: u32,
    pub family: Option<Family>,
    /// How long the outputs must be on before a detection result is valid.
    pub detection_ns: Nanos,
    /// Powers down while its latch holds only zeros.
    pub sleeps: bool,
    /// Latches on LE's rising edge, not for as long as LE is high.
    pub edge_latched: bool,
}

#[derive(Clone, Debug)]
pub struct Wiring {
    pub chip: Chip,
    pub outputs: usize,
    pub rows: usize,
    pub data_active_low: bool,
    /// Darkness after a row change, while the row drivers settle.
    pub dead_time_ns: Nanos,
    /// Between latching and switching on, for chips that have to wake.
    pub wake_ns: Nanos,
}

impl Wiring {
    pub fn bytes(&self) -> usize {
        self.outputs / 8
    }

    /// How long LE stays high.
    pub fn latch_hold_ns(&self) -> Nanos {
        self.chip.min_latch_ns.max(SHORTEST_LEVEL).max(self.wake_ns)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Key {
    EnterDetection,
    ResumeNormal,
}

pub struct Chain {
    pub bus: Box<dyn Bus>,
    pub wiring: Wiring,
    dark: Vec<u8>,
    discarded: Vec<u8>,
}

impl Chain {
    pub fn new(bus: Box<dyn Bus>, wiring: Wiring) -> Self {
        let dark = vec![if wiring.data_active_low { 0xff } else { 0 }; wiring.bytes()];
        Self { bus, wiring, discarded: dark.clone(), dark }
    }

    pub fn shift(&mut self, plane: &[u8]) -> io::Result<()> {
        self.bus.transfer(plane, &mut self.discarded)
    }

    fn shift_dark(&mut self) -> io::Result<()> {
        self.bus.transfer(&self.dark, &mut self.discarded)
    }

    /// Sends `tx` and returns what came out of SDO meanwhile.
    pub fn exchange(&mut self, tx: &[u8]) -> io::Result<Vec<u8>> {
        let mut rx = vec![0; tx.len()];
        self.bus.transfer(tx, &mut rx)?;
        Ok(rx)
    }

    pub fn hold(&mut self, duration: Nanos) {
        let deadline = self.bus.now() + duration;
        self.bus.spin_until(deadline);
    }

    /// Raises LE for as long as the chips need. The caller lowers it.
    pub fn begin_latch(&mut self) -> io::Result<()> {
        self.bus.set_latch(true)?;
        self.hold(self.wiring.latch_hold_ns());
        Ok(())
    }

    pub fn latch(&mut self) -> io::Result<()> {
        self.begin_latch()?;
        self.bus.set_latch(false)
    }

    /// Leaves nothing that a stray level on OE could light.
    pub fn latch_dark(&mut self) -> io::Result<()> {
        self.bus.set_enabled(false)?;
        self.shift_dark()?;
        self.latch()
    }

    /// One clock pulse made by hand. The caller releases the clock afterwards.
    pub fn tick(&mut self) -> io::Result<()> {
        let level_ns = self.wiring.chip.min_clock_ns.max(SHORTEST_LEVEL);
        self.hold(level_ns);
        self.bus.set_clock(true)?;
        self.hold(level_ns);
        self.bus.set_clock(false)
    }

    /// Five clocks with the outputs on for the second; LE high for the fourth enters detection.
    /// They leave garbage in the shift register, and on ST parts perhaps in the latch.
    pub fn send_key(&mut self, key: Key) -> io::Result<()> {
        self.tick()?;
        self.bus.set_enabled(true)?;
        self.hold(self.wiring.chip.min_oe_ns);
        self.tick()?;
        self.bus.set_enabled(false)?;
        self.tick()?;
        if key == Key::EnterDetection {
            self.bus.set_latch(true)?;
            self.tick()?;
            self.bus.set_latch(false)?;
        } else {
            self.tick()?;
        }
        self.tick()?;
        self.bus.release_clock()
    }

    /// From any state to: outputs off, normal mode, CLK on SPI and a dark latch.
    ///
    /// The key lights whatever is latched, so power-up contents must be replaced first.
    pub fn recover(&mut self) -> io::Result<()> {
        self.bus.set_enabled(false)?;
        self.bus.set_latch(false)?;
        self.bus.release_clock()?;
        if self.wiring.chip.family.is_some() && self.bus.has_single_clocks() {
            self.send_key(Key::ResumeNormal)?;
        }
        self.latch_dark()
    }

    /// Times the bus without giving light.
    pub fn measure_costs(&mut self) -> io::Result<Costs> {
        let write_ns = self.median_time(|chain| chain.bus.set_enabled(false))?;
        let shift_ns = self.median_time(Self::shift_dark)?;
        let nap = 200 * MICROSECOND;
        let nap_ns = self.median_time(|chain| {
            let deadline = chain.bus.now() + nap;
            chain.bus.sleep_until(deadline);
            Ok(())
        })?;
        let writes_to_enable = self.bus.writes_to_enable();
        Ok(Costs { write_ns, shift_ns, wake_ns: (nap_ns - nap).max(0), writes_to_enable })
    }

    fn median_time(
        &mut self,
        mut action: impl FnMut(&mut Self) -> io::Result<()>,
    ) -> io::Result<Nanos> {
        let enough = self.bus.now() + 50 * MILLISECOND;
        let mut times = Vec::new();
        while times.len() < 3 || (times.len() < 101 && self.bus.now() < enough) {
            let start = self.bus.now();
            action(self)?;
            times.push(self.bus.now() - start);
        }
        times.sort_unstable();
        Ok(times[times.len() / 2])
    }
}

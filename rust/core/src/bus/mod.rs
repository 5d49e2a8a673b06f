//! The wires to the chain, and the clock by which they are timed.

pub mod clock;
mod gpiomem;
mod registers;
mod spi;

pub use gpiomem::{Gpio, Soc, Store};
pub use registers::{Pins, RegisterBus};
pub use spi::Spi;

use crate::Nanos;
use std::io;

/// Switches the outputs off from outside the thread that owns the bus.
pub type KillSwitch = Box<dyn Fn() + Send>;

/// Every call returns only once its edges have reached the pins.
pub trait Bus: Send {
    /// Clocks `tx` out, most significant bit first, and fills `rx` from SDO.
    fn transfer(&mut self, tx: &[u8], rx: &mut [u8]) -> io::Result<()>;
    fn set_latch(&mut self, high: bool) -> io::Result<()>;
    /// Switches the outputs on or off, whatever the polarity of OE.
    fn set_enabled(&mut self, enabled: bool) -> io::Result<()>;
    fn set_row(&mut self, row: usize) -> io::Result<()>;

    /// Lowers LE and switches the outputs on.
    fn end_latch_and_enable(&mut self) -> io::Result<()> {
        self.set_latch(false)?;
        self.set_enabled(true)
    }

    /// How many pin writes [`Bus::end_latch_and_enable`] takes.
    fn writes_to_enable(&self) -> u8 {
        2
    }

    /// Whether [`Bus::set_clock`] works.
    fn has_single_clocks(&self) -> bool;
    /// Drives CLK by hand, taking it from SPI if need be.
    fn set_clock(&mut self, high: bool) -> io::Result<()>;
    /// Gives CLK back to SPI, low. Harmless when SPI has it already.
    fn release_clock(&mut self) -> io::Result<()>;

    fn kill_switch(&self) -> KillSwitch;

    /// False for a simulation, which needs neither priority nor guarding against signals.
    fn is_physical(&self) -> bool {
        true
    }

    fn now(&self) -> Nanos {
        clock::now()
    }

    fn sleep_until(&mut self, deadline: Nanos) {
        clock::sleep_until(deadline);
    }

    fn spin_until(&mut self, deadline: Nanos) {
        while clock::now() < deadline {}
    }
}

//! The fast bus: SPI by ioctl, every other pin through the GPIO registers.

use super::{Bus, Gpio, KillSwitch, Spi};
use crate::engine::failsafe::LastResort;
use std::io;
use std::sync::Arc;

/// BCM numbers, all below 32.
#[derive(Clone, Debug)]
pub struct Pins {
    pub latch: u8,
    pub output_enable: u8,
    pub oe_active_high: bool,
    pub rows: Vec<u8>,
    /// A pin that reaches CLK through an OR gate.
    pub clock: Option<u8>,
    /// Only SPI0's clock can be borrowed through the registers.
    pub on_spi0: bool,
}

/// The pins are made outputs by whoever claims them.
pub struct RegisterBus {
    _last_resort: LastResort,
    spi: Spi,
    gpio: Arc<Gpio>,
    pins: Pins,
    sclk_taken: bool,
}

impl RegisterBus {
    pub fn new(spi: Spi, gpio: Arc<Gpio>, pins: Pins) -> Self {
        let last_resort = LastResort::new(&gpio, 1 << pins.output_enable, !pins.oe_active_high);
        Self { _last_resort: last_resort, spi, gpio, pins, sclk_taken: false }
    }
}

impl Bus for RegisterBus {
    fn transfer(&mut self, tx: &[u8], rx: &mut [u8]) -> io::Result<()> {
        self.spi.transfer(tx, rx)
    }

    fn set_latch(&mut self, high: bool) -> io::Result<()> {
        self.gpio.drive(1 << self.pins.latch, high);
        Ok(())
    }

    fn set_enabled(&mut self, enabled: bool) -> io::Result<()> {
        self.gpio.drive(1 << self.pins.output_enable, enabled == self.pins.oe_active_high);
        Ok(())
    }

    fn set_row(&mut self, row: usize) -> io::Result<()> {
        let mut masks = [0; 2];
        for (bit, pin) in self.pins.rows.iter().enumerate() {
            masks[(row >> bit) & 1] |= 1 << pin;
        }
        self.gpio.drive(masks[0], false);
        self.gpio.drive(masks[1], true);
        Ok(())
    }

    fn end_latch_and_enable(&mut self) -> io::Result<()> {
        if self.pins.oe_active_high {
            self.set_latch(false)?;
            return self.set_enabled(true);
        }
        // The data went through while LE was high, so both can fall in one write.
        self.gpio.drive((1 << self.pins.latch) | (1 << self.pins.output_enable), false);
        Ok(())
    }

    fn writes_to_enable(&self) -> u8 {
        1 + u8::from(self.pins.oe_active_high)
    }

    fn has_single_clocks(&self) -> bool {
        self.pins.clock.is_some() || self.pins.on_spi0
    }

    fn set_clock(&mut self, high: bool) -> io::Result<()> {
        if let Some(pin) = self.pins.clock {
            self.gpio.drive(1 << pin, high);
            return Ok(());
        }
        if !std::mem::replace(&mut self.sclk_taken, true) {
            self.gpio.take_sclk();
        }
        self.gpio.drive_sclk(high);
        Ok(())
    }

    fn release_clock(&mut self) -> io::Result<()> {
        if let Some(pin) = self.pins.clock {
            self.gpio.drive(1 << pin, false);
        }
        if self.pins.on_spi0 {
            self.gpio.restore_sclk();
        }
        self.sclk_taken = false;
        Ok(())
    }

    fn kill_switch(&self) -> KillSwitch {
        let (gpio, pin, off) =
            (self.gpio.clone(), self.pins.output_enable, !self.pins.oe_active_high);
        Box::new(move || gpio.drive(1 << pin, off))
    }
}

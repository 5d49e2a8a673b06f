//! The GPIO registers of the BCM2835 family (Pi 0 to 4) and of RP1 (Pi 5).

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd};

/// SPI0's clock.
const SCLK: usize = 11;

mod bcm {
    pub const WINDOW: usize = 0x1000;
    pub const SET: usize = 0x1c;
    pub const CLEAR: usize = 0x28;
    pub const LEVEL: usize = 0x34;
    pub const OUTPUT: u32 = 1;
    pub const ALT0: u32 = 4;
}

mod rp1 {
    pub const WINDOW: usize = 0x30000;
    /// Added to a register's offset, these change only the bits that are written as 1.
    pub const SET: usize = 0x2000;
    pub const CLEAR: usize = 0x3000;
    pub const OUT: usize = 0x10000;
    pub const ENABLE: usize = 0x10004;
    pub const PADS: usize = 0x20004;
    pub const PAD_OUTPUT_DISABLE: u32 = 1 << 7;
    pub const FUNCTION: u32 = 31;
    pub const FUNCTION_SPI0: u32 = 0;
    pub const FUNCTION_GPIO: u32 = 5;
    pub const OVERRIDE: u32 = 3 << 12;
    pub const OVERRIDE_LOW: u32 = 2 << 12;
    /// Turns a forced low into a forced high.
    pub const OVERRIDE_LEVEL: u32 = 1 << 12;

    pub const fn control(pin: usize) -> usize {
        8 * pin + 4
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Soc {
    Bcm,
    Rp1,
}

/// One register write, spelled out so that a signal handler can make it.
#[derive(Clone, Copy)]
pub struct Store {
    pub address: *mut u32,
    pub value: u32,
}

pub struct Gpio {
    soc: Soc,
    base: *mut u32,
    bytes: usize,
}

// SAFETY: the mapping belongs to no thread, and is only reached by single volatile accesses.
unsafe impl Send for Gpio {}
// SAFETY: as above; the hardware orders accesses from different cores.
unsafe impl Sync for Gpio {}

impl Gpio {
    pub fn map(device: BorrowedFd<'_>, soc: Soc) -> io::Result<Self> {
        let bytes = if soc == Soc::Bcm { bcm::WINDOW } else { rp1::WINDOW };
        let access = libc::PROT_READ | libc::PROT_WRITE;
        // SAFETY: a new mapping at an address of the kernel's choice aliases nothing.
        let base = unsafe {
            libc::mmap(std::ptr::null_mut(), bytes, access, libc::MAP_SHARED, device.as_raw_fd(), 0)
        };
        if base == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        Ok(Self { soc, base: base.cast(), bytes })
    }

    fn address(&self, offset: usize) -> *mut u32 {
        assert!(offset < self.bytes);
        self.base.wrapping_add(offset / 4)
    }

    fn read(&self, offset: usize) -> u32 {
        // SAFETY: `address` gives an aligned word inside the live mapping.
        unsafe { self.address(offset).read_volatile() }
    }

    /// Reads back afterwards, as buses buffer writes and could squeeze two edges together.
    fn write(&self, offset: usize, value: u32) {
        // SAFETY: `address` gives an aligned word inside the live mapping.
        unsafe { self.address(offset).write_volatile(value) };
        self.read(if self.soc == Soc::Bcm { bcm::LEVEL } else { rp1::OUT });
    }

    fn level_register(&self, high: bool) -> usize {
        match (self.soc, high) {
            (Soc::Bcm, true) => bcm::SET,
            (Soc::Bcm, false) => bcm::CLEAR,
            (Soc::Rp1, true) => rp1::OUT + rp1::SET,
            (Soc::Rp1, false) => rp1::OUT + rp1::CLEAR,
        }
    }

    /// Drives every pin in the mask at once.
    pub fn drive(&self, pins: u32, high: bool) {
        if pins != 0 {
            self.write(self.level_register(high), pins);
        }
    }

    /// The write that [`Gpio::drive`] would make. It is valid while `self` lives.
    pub fn store(&self, pins: u32, high: bool) -> Store {
        Store { address: self.address(self.level_register(high)), value: pins }
    }

    /// Sets the level first, so the pin never shows the other one.
    pub fn make_output(&self, pin: u8, high: bool) {
        self.drive(1 << pin, high);
        let pin = usize::from(pin);
        match self.soc {
            Soc::Bcm => self.select_bcm_function(pin, bcm::OUTPUT),
            Soc::Rp1 => {
                self.write(rp1::ENABLE + rp1::SET, 1 << pin);
                self.write(rp1::PADS + 4 * pin + rp1::CLEAR, rp1::PAD_OUTPUT_DISABLE);
                self.update(rp1::control(pin), rp1::FUNCTION, rp1::FUNCTION_GPIO);
            }
        }
    }

    /// Holds SPI0's clock low, ready for [`Gpio::drive_sclk`].
    pub fn take_sclk(&self) {
        match self.soc {
            Soc::Bcm => self.make_output(SCLK as u8, false),
            Soc::Rp1 => self.write(rp1::control(SCLK) + rp1::SET, rp1::OVERRIDE_LOW),
        }
    }

    pub fn drive_sclk(&self, high: bool) {
        let alias = if high { rp1::SET } else { rp1::CLEAR };
        match self.soc {
            Soc::Bcm => self.drive(1 << SCLK, high),
            Soc::Rp1 => self.write(rp1::control(SCLK) + alias, rp1::OVERRIDE_LEVEL),
        }
    }

    /// Gives the clock back to SPI0, from whatever state it was left in.
    pub fn restore_sclk(&self) {
        match self.soc {
            Soc::Bcm => self.select_bcm_function(SCLK, bcm::ALT0),
            Soc::Rp1 => {
                self.update(rp1::control(SCLK), rp1::FUNCTION | rp1::OVERRIDE, rp1::FUNCTION_SPI0);
            }
        }
    }

    fn select_bcm_function(&self, pin: usize, function: u32) {
        let shift = 3 * (pin % 10);
        self.update(4 * (pin / 10), 7 << shift, function << shift);
    }

    /// The kernel shares these words and knows of no lock of ours, so check, and try again.
    fn update(&self, offset: usize, mask: u32, value: u32) {
        for _ in 0..3 {
            let word = self.read(offset);
            if word & mask == value {
                return;
            }
            self.write(offset, (word & !mask) | value);
        }
    }
}

impl Drop for Gpio {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `map`, and nothing borrows it any more.
        unsafe { libc::munmap(self.base.cast(), self.bytes) };
    }
}

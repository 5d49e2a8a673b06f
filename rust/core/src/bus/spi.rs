//! Transfers on an open spidev descriptor.

use std::io;
use std::os::fd::{AsRawFd, OwnedFd};

const SPI_IOC_MESSAGE_1: u32 = 0x4020_6b00;

/// `struct spi_ioc_transfer`.
#[derive(Default)]
#[repr(C)]
struct Transfer {
    tx: u64,
    rx: u64,
    length: u32,
    speed_hz: u32,
    delay_us: u16,
    bits_per_word: u8,
    unused: [u8; 5],
}

pub struct Spi {
    pub device: OwnedFd,
    pub speed_hz: u32,
    /// The longest message that the kernel takes.
    pub message_bytes: usize,
}

impl Spi {
    /// Always receives too: without that a Pi 5 can return before the last clock has left.
    pub fn transfer(&self, tx: &[u8], rx: &mut [u8]) -> io::Result<()> {
        assert_eq!(tx.len(), rx.len());
        for (tx, rx) in tx.chunks(self.message_bytes).zip(rx.chunks_mut(self.message_bytes)) {
            let transfer = Transfer {
                tx: tx.as_ptr() as u64,
                rx: rx.as_mut_ptr() as u64,
                length: tx.len() as u32,
                speed_hz: self.speed_hz,
                bits_per_word: 8,
                ..Transfer::default()
            };
            // SAFETY: `transfer` has the kernel's layout, and points to two buffers of `length`
            // bytes that outlive this blocking call.
            if unsafe { libc::ioctl(self.device.as_raw_fd(), SPI_IOC_MESSAGE_1 as _, &transfer) }
                < 0
            {
                return Err(io::Error::last_os_error());
            }
        }
        Ok(())
    }
}

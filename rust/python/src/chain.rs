//! A chain on one of the three buses, before the engine takes it over.

use crate::gpiozero::PythonBus;
use crate::settings::Wiring;
use crate::simulator::Board;
use crate::HardwareError;
use ledpanel_core::bus::{Bus, Gpio, RegisterBus, Soc, Spi};
use ledpanel_core::{chain, lock};
use pyo3::prelude::*;
use std::fmt::Display;
use std::io;
use std::os::fd::{BorrowedFd, RawFd};
use std::sync::{Arc, Mutex};

pub fn bus_error(cause: impl Display) -> PyErr {
    HardwareError::new_err(format!(
        "the SPI bus or a pin failed ({cause}), so the panel is switched off; \
         look for the cause in `dmesg`, then start again"
    ))
}

fn with_descriptor<T>(
    descriptor: RawFd,
    work: impl FnOnce(BorrowedFd<'_>) -> io::Result<T>,
) -> io::Result<T> {
    if descriptor < 0 {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    // SAFETY: the Python caller keeps the descriptor open during the call, and the borrow ends here.
    work(unsafe { BorrowedFd::borrow_raw(descriptor) })
}

#[pyclass(frozen, module = "ledpanel._native")]
pub struct Registers(Arc<Gpio>);

#[pymethods]
impl Registers {
    #[new]
    fn new(descriptor: RawFd, rp1: bool) -> io::Result<Self> {
        let soc = if rp1 { Soc::Rp1 } else { Soc::Bcm };
        Ok(Self(Arc::new(with_descriptor(descriptor, |device| Gpio::map(device, soc))?)))
    }

    fn make_output(&self, pin: u8, high: bool) {
        self.0.make_output(pin, high);
    }

    fn restore_sclk(&self) {
        self.0.restore_sclk();
    }
}

#[pyclass(frozen, module = "ledpanel._native")]
pub struct Chain(Mutex<Option<chain::Chain>>);

impl Chain {
    fn on(bus: impl Bus + 'static, wiring: &Wiring) -> Self {
        Self(Mutex::new(Some(chain::Chain::new(Box::new(bus), wiring.chain()))))
    }

    pub fn take(&self) -> PyResult<chain::Chain> {
        lock(&self.0).take().ok_or_else(|| HardwareError::new_err("the chain is closed"))
    }

    fn drive(
        &self,
        py: Python<'_>,
        action: fn(&mut chain::Chain) -> io::Result<()>,
    ) -> PyResult<()> {
        let mut chain = self.take()?;
        let result = py.detach(|| action(&mut chain));
        *lock(&self.0) = Some(chain);
        result.map_err(bus_error)
    }
}

#[pymethods]
impl Chain {
    #[staticmethod]
    fn on_registers(
        wiring: Wiring,
        registers: &Registers,
        spi: RawFd,
        message_bytes: usize,
    ) -> io::Result<Self> {
        let device = with_descriptor(spi, |device| device.try_clone_to_owned())?;
        let spi = Spi { device, speed_hz: wiring.speed_hz, message_bytes };
        Ok(Self::on(RegisterBus::new(spi, registers.0.clone(), wiring.pins()), &wiring))
    }

    #[staticmethod]
    fn on_gpiozero(wiring: Wiring, calls: Py<PyAny>) -> Self {
        Self::on(
            PythonBus { calls: Arc::new(calls), has_clock_pin: wiring.pins().clock.is_some() },
            &wiring,
        )
    }

    #[staticmethod]
    fn on_simulator(wiring: Wiring, board: &Board) -> Self {
        Self::on(board.bus.clone(), &wiring)
    }

    fn latch_dark(&self, py: Python<'_>) -> PyResult<()> {
        self.drive(py, chain::Chain::latch_dark)
    }

    fn recover(&self, py: Python<'_>) -> PyResult<()> {
        self.drive(py, chain::Chain::recover)
    }

    fn close(&self) {
        drop(self.take());
    }
}

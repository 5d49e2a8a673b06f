//! The simulated board: its faults, its light and its waveform.

use crate::engine::Engine;
use crate::pack::PythonLayout;
use crate::settings::Wiring;
use ledpanel_core::pack::{lightness, Layout};
use ledpanel_core::sim::SimBus;
use ledpanel_core::Nanos;
use pyo3::prelude::*;
use std::collections::BTreeMap;

/// The running totals of light at a refresh boundary.
#[pyclass(frozen, module = "ledpanel._native")]
pub struct Exposure {
    #[pyo3(get)]
    time_ns: Nanos,
    lit_ns: Vec<Nanos>,
}

#[pyclass(frozen, module = "ledpanel._native")]
pub struct Board {
    pub bus: SimBus,
    layout: Layout,
}

#[pymethods]
impl Board {
    #[new]
    fn new(wiring: Wiring, layout: PythonLayout) -> Self {
        let bus = SimBus::new(wiring.chain(), wiring.speed_hz, wiring.oe_active_high);
        Self { bus: bus.in_real_time(), layout: layout.into() }
    }

    fn set_failed(&self, leds: Vec<(usize, usize)>, failed: bool) {
        let mut board = self.bus.board();
        for (row, output) in leds {
            board.chips.failed[row * self.layout.outputs + output] = failed;
        }
    }

    fn break_chain(&self, output: Option<usize>) {
        self.bus.board().chips.broken_at = output;
    }

    fn violations(&self) -> BTreeMap<&'static str, u64> {
        self.bus.board().chips.violations.clone()
    }

    fn start_trace(&self, duration_ns: Nanos) {
        self.bus.board().start_trace(duration_ns);
    }

    fn finish_trace(&self) -> Option<String> {
        self.bus.board().finish_trace()
    }

    /// Reads the totals after this many whole refreshes.
    fn expose(&self, py: Python<'_>, engine: &Engine, mut refreshes: u32) -> PyResult<Exposure> {
        let bus = self.bus.clone();
        engine.run(py, move |_| {
            refreshes = refreshes.saturating_sub(1);
            let board = bus.board();
            Ok((refreshes == 0)
                .then(|| Exposure { time_ns: board.now, lit_ns: board.chips.lit_ns().to_vec() }))
        })
    }

    /// The light between two exposures, as RGB lightness; `white` is the duty that gives 255.
    fn picture(&self, start: &Exposure, end: &Exposure, white: f64) -> Vec<u8> {
        let white_ns = white * (end.time_ns - start.time_ns) as f64;
        let mut rgb = vec![0; self.layout.pixels * 3];
        for (led, source) in self.layout.table.iter().enumerate() {
            let Some(source) = source.map(|source| source as usize) else {
                continue;
            };
            let value = lightness((end.lit_ns[led] - start.lit_ns[led]) as f64 / white_ns);
            for channel in &mut rgb[source..source + if self.layout.mono { 3 } else { 1 }] {
                *channel = value.max(*channel);
            }
        }
        rgb
    }
}

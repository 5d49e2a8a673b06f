//! Reads the dataclasses of `ledpanel.settings`.

use ledpanel_core::chain::{self, Family};
use ledpanel_core::{bus, engine, plan, Nanos};
use pyo3::prelude::*;

#[derive(FromPyObject)]
struct Chip {
    outputs: usize,
    min_oe_ns: f64,
    min_latch_ns: f64,
    min_clock_ns: f64,
    max_clock_hz: f64,
    detection: Option<String>,
    detection_ns: Option<f64>,
    sleeps: bool,
    edge_latched: bool,
}

#[derive(FromPyObject)]
pub struct Wiring {
    chip: Chip,
    outputs: usize,
    data_active_low: bool,
    pub oe_active_high: bool,
    dead_time_ns: Nanos,
    wake_ns: Nanos,
    latch: u8,
    output_enable: u8,
    rows: Vec<u8>,
    clock: Option<u8>,
    on_spi0: bool,
    pub speed_hz: u32,
}

impl Wiring {
    pub fn chain(&self) -> chain::Wiring {
        let chip = &self.chip;
        let nanos = |time: f64| time.ceil() as Nanos;
        chain::Wiring {
            chip: chain::Chip {
                outputs: chip.outputs,
                min_oe_ns: nanos(chip.min_oe_ns),
                min_latch_ns: nanos(chip.min_latch_ns),
                min_clock_ns: nanos(chip.min_clock_ns),
                max_clock_hz: chip.max_clock_hz as u32,
                family: chip.detection.as_deref().map(|name| {
                    if name == "ti" {
                        Family::Ti
                    } else {
                        Family::St
                    }
                }),
                detection_ns: chip.detection_ns.map_or(0, nanos),
                sleeps: chip.sleeps,
                edge_latched: chip.edge_latched,
            },
            outputs: self.outputs,
            rows: 1 << self.rows.len(),
            data_active_low: self.data_active_low,
            dead_time_ns: self.dead_time_ns,
            wake_ns: self.wake_ns,
        }
    }

    pub fn pins(&self) -> bus::Pins {
        bus::Pins {
            latch: self.latch,
            output_enable: self.output_enable,
            oe_active_high: self.oe_active_high,
            rows: self.rows.clone(),
            clock: self.clock,
            on_spi0: self.on_spi0,
        }
    }
}

#[derive(FromPyObject)]
pub struct Options {
    bits: Option<usize>,
    refresh_hz: Option<f64>,
    split_planes: bool,
    realtime: bool,
    cpu: Option<usize>,
    current_limit_leds: Option<f64>,
}

impl From<Options> for engine::Options {
    fn from(options: Options) -> Self {
        let Options { bits, refresh_hz, split_planes, realtime, cpu, current_limit_leds } = options;
        Self {
            request: plan::Request { bits, refresh_hz, split_planes },
            realtime,
            cpu,
            current_limit_leds,
        }
    }
}

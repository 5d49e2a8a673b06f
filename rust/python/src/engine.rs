//! The running refresh loop, and the planner.

use crate::chain::{bus_error, Chain};
use crate::pack::Planes;
use crate::settings::{Options, Wiring};
use crate::{ConfigError, HardwareError};
use ledpanel_core::detect::{ChainResult, Detection, LedResult};
use ledpanel_core::engine::{self, Failure, StartError};
use ledpanel_core::plan::{Costs, Plan, Refusal, Request};
use ledpanel_core::{chain, Nanos};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::io;
use std::time::Duration;

/// How long a wait may keep Python from seeing Ctrl-C.
const SIGNAL_CHECK: Duration = Duration::from_millis(50);

type PlanFigures = (usize, f64, f64);

fn figures(plan: &Plan) -> PlanFigures {
    (plan.bits, plan.refresh_hz, plan.duty)
}

fn refusal_error(request: Request, refusal: Refusal) -> PyErr {
    let asked = match (request.bits, request.refresh_hz) {
        (Some(bits), Some(hz)) => format!("bits = {bits} at refresh_hz = {hz}"),
        (Some(bits), None) => format!("bits = {bits}"),
        (None, Some(hz)) => format!("refresh_hz = {hz}"),
        (None, None) => "even one refresh a second".into(),
    };
    let mut remedies = Vec::new();
    remedies.extend(
        refusal
            .refresh_hz
            .map(|hz| format!("bits = {} at refresh_hz = {hz}", request.bits.unwrap_or(1))),
    );
    remedies.extend(
        refusal
            .bits
            .zip(request.refresh_hz)
            .map(|(bits, hz)| format!("bits = {bits} at refresh_hz = {hz}")),
    );
    let remedy = if remedies.is_empty() {
        "Raise spi.speed_hz, or shorten the chain".into()
    } else {
        format!(
            "The nearest that can: {}. Or leave both out, and ledpanel chooses",
            remedies.join(", or ")
        )
    };
    ConfigError::new_err(format!(
        "[picture] {asked} cannot be held on this chain at this SPI speed. {remedy}."
    ))
}

fn failure_error(failure: Failure) -> PyErr {
    HardwareError::new_err(match failure {
        Failure::Bus(cause) => return bus_error(cause),
        Failure::Panic => {
            "the refresh thread crashed, so the panel is switched off; please report this bug"
        }
        Failure::Stalled => {
            "the refresh thread stalled for seconds, so the panel is switched off; \
            look for an SPI time-out in `dmesg`, or for a program that takes every core"
        }
        Failure::Stopped => "the panel is closed; open it again with Panel.open()",
    })
}

#[pyfunction]
pub fn plan(
    wiring: Wiring,
    options: Options,
    write_ns: Nanos,
    shift_ns: Nanos,
    wake_ns: Nanos,
) -> PyResult<PlanFigures> {
    let request = engine::Options::from(options).request;
    let costs = Costs { write_ns, shift_ns, wake_ns, writes_to_enable: 2 };
    let plan = ledpanel_core::plan::plan(&wiring.chain(), costs, request);
    Ok(figures(&plan.map_err(|refusal| refusal_error(request, refusal))?))
}

#[pyclass(frozen, module = "ledpanel._native")]
pub struct Engine(engine::Engine);

impl Engine {
    /// Runs a job between refreshes, and waits for it without the GIL.
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        step: impl FnMut(&mut chain::Chain) -> io::Result<Option<T>> + Send + 'static,
    ) -> PyResult<T> {
        self.0.check().map_err(failure_error)?;
        let mut ticket = self.0.between_refreshes(step);
        loop {
            let lent = &mut ticket;
            if let Some(result) =
                py.detach(move || lent.wait(SIGNAL_CHECK)).map_err(failure_error)?
            {
                return Ok(result);
            }
            py.check_signals()?;
        }
    }
}

#[pymethods]
impl Engine {
    #[new]
    fn new(py: Python<'_>, chain: &Chain, options: Options) -> PyResult<Self> {
        let (chain, options) = (chain.take()?, engine::Options::from(options));
        py.detach(|| engine::Engine::start(chain, options)).map(Self).map_err(|error| match error {
            StartError::Refused(refusal) => refusal_error(options.request, refusal),
            StartError::Bus(cause) => bus_error(cause),
            StartError::NoSuchCpu(cause) => ConfigError::new_err(format!(
                "[refresh] cpu names a core that this process cannot use ({cause}); \
                 cores count from 0. Choose another, or leave the key out."
            )),
        })
    }

    #[getter]
    fn plan(&self) -> PlanFigures {
        figures(self.0.plan())
    }

    #[getter]
    fn brightness(&self) -> f64 {
        self.0.brightness()
    }

    #[setter]
    fn set_brightness(&self, share: f64) {
        self.0.set_brightness(share);
    }

    fn show(&self, planes: &Planes) -> PyResult<()> {
        self.0.show(planes.planes.clone()).map_err(failure_error)
    }

    fn wait_for_refresh(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, |_| Ok(Some(())))
    }

    fn status<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let status = self.0.status().map_err(failure_error)?;
        let fields = PyDict::new(py);
        fields.set_item("refresh_hz", status.refresh_hz)?;
        fields.set_item("duty", status.duty)?;
        fields.set_item("late_pulses", status.tally.late_pulses)?;
        fields.set_item("pulses", status.tally.pulses)?;
        fields.set_item("refreshes", status.tally.refreshes)?;
        fields.set_item("realtime", status.realtime)?;
        fields.set_item("limit", status.limit)?;
        Ok(fields)
    }

    fn detect<'py>(
        &self,
        py: Python<'py>,
        fitted: Vec<bool>,
        most_lit: usize,
    ) -> PyResult<Bound<'py, PyDict>> {
        let mut detection = Detection::new(fitted, most_lit);
        let outcome = self.run(py, move |chain| detection.step(chain))?;
        let fields = PyDict::new(py);
        match outcome.chain {
            ChainResult::Measured(outputs) => fields.set_item("measured_outputs", outputs)?,
            ChainResult::Stuck { high } => fields.set_item("stuck_high", high)?,
            ChainResult::Garbled => {}
        }
        let leds = match outcome.leds {
            LedResult::NotTried => "not_tried",
            LedResult::NoSingleClocks => "no_single_clocks",
            LedResult::OtherFamily => "other_family",
            LedResult::Unreliable => "unreliable",
            LedResult::NotDetecting(chips) => {
                fields.set_item("chips", chips)?;
                "not_detecting"
            }
            LedResult::Tested { faults, unstable, late_readout } => {
                fields.set_item("faults", faults)?;
                fields.set_item("unstable", unstable)?;
                fields.set_item("late_readout", late_readout)?;
                "tested"
            }
        };
        fields.set_item("leds", leds)?;
        Ok(fields)
    }

    fn stop(&self, py: Python<'_>) {
        py.detach(|| self.0.stop());
    }
}

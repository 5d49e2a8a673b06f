//! Runs the refresh loop on a thread of its own, and watches over it.

pub mod failsafe;
mod realtime;
mod worker;

use crate::bus::KillSwitch;
use crate::chain::Chain;
use crate::pack::Planes;
use crate::plan::{Plan, Refusal, Request};
use crate::refresh::{Picture, Tally};
use crate::{lock, Nanos};
use std::collections::VecDeque;
use std::io;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{channel, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// The watcher counts its own ticks, so a pause of the whole machine is not taken for a stall.
const WATCH_TICK: Duration = Duration::from_millis(100);
const TICKS_TO_BLANK: u32 = 2;
const TICKS_TO_FAIL: u32 = 30;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub request: Request,
    pub realtime: bool,
    pub cpu: Option<usize>,
    /// The limit on the average current, in LEDs that are on all the time.
    pub current_limit_leds: Option<f64>,
}

#[derive(Debug)]
pub enum StartError {
    Refused(Refusal),
    NoSuchCpu(io::Error),
    Bus(io::Error),
}

/// Why the loop has ended. The outputs are off.
#[derive(Clone, Debug, PartialEq)]
pub enum Failure {
    Bus(String),
    Panic,
    Stalled,
    Stopped,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Status {
    pub tally: Tally,
    pub refresh_hz: f64,
    /// The share of the time that each row's outputs were enabled.
    pub duty: f64,
    pub realtime: bool,
    /// The highest brightness that the current limit allows.
    pub limit: f64,
}

/// Is called after each refresh until it returns true.
type Job = Box<dyn FnMut(&mut Chain) -> io::Result<bool> + Send>;

#[derive(Default)]
struct Mail {
    picture: Option<Picture>,
    is_new: bool,
    jobs: VecDeque<Job>,
}

#[derive(Default)]
struct Shared {
    mail: Mutex<Mail>,
    status: Mutex<Status>,
    brightness_bits: AtomicU64,
    heartbeat: AtomicU64,
    stopping: AtomicBool,
    failure: OnceLock<Failure>,
}

impl Shared {
    fn brightness(&self) -> f64 {
        f64::from_bits(self.brightness_bits.load(Relaxed))
    }

    fn fail(&self, failure: Failure) {
        self.failure.get_or_init(|| failure);
        self.stopping.store(true, Release);
    }
}

pub struct Engine {
    plan: Plan,
    shared: Arc<Shared>,
    shown: Mutex<Option<Arc<Planes>>>,
    watcher: Mutex<Option<JoinHandle<()>>>,
}

/// The result of a job, when it comes.
pub struct Ticket<T> {
    result: Receiver<T>,
    shared: Arc<Shared>,
}

impl<T> Ticket<T> {
    pub fn wait(&self, timeout: Duration) -> Result<Option<T>, Failure> {
        match (self.result.recv_timeout(timeout), self.shared.failure.get()) {
            (Ok(result), _) => Ok(Some(result)),
            (Err(_), Some(failure)) => Err(failure.clone()),
            (Err(_), None) => Ok(None),
        }
    }
}

impl Engine {
    /// Measures the bus, plans, and starts refreshing a dark picture at full brightness.
    pub fn start(chain: Chain, options: Options) -> Result<Self, StartError> {
        let shared = Arc::new(Shared::default());
        shared.brightness_bits.store(1f64.to_bits(), Relaxed);
        let kill_switch = chain.bus.kill_switch();
        let physical = chain.bus.is_physical();
        let (started, outcome) = channel();
        let (alive, ended) = channel::<()>();

        let theirs = shared.clone();
        spawn("ledpanel-refresh", move || {
            let _alive = alive;
            worker::run(chain, &options, &theirs, started);
        })?;
        let no_answer = |_| Err(StartError::Bus(io::Error::other("the refresh thread ended")));
        let plan = outcome.recv().unwrap_or_else(no_answer)?;

        // A simulation can be slow without harm to anything.
        let (theirs, period) = (shared.clone(), physical.then(|| plan.period_ns()));
        let watcher = spawn("ledpanel-watch", move || watch(&theirs, &ended, &kill_switch, period))
            .inspect_err(|_| shared.fail(Failure::Stopped))?;
        Ok(Self { plan, shared, shown: Mutex::default(), watcher: Mutex::new(Some(watcher)) })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn check(&self) -> Result<(), Failure> {
        self.shared.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// The planes replace the picture whole, from the next refresh on.
    pub fn show(&self, planes: Arc<Planes>) -> Result<(), Failure> {
        self.check()?;
        // Showing the same again must not keep the loop from resting.
        let mut shown = lock(&self.shown);
        if shown.replace(planes.clone()).as_ref() == Some(&planes) {
            return Ok(());
        }
        let picture = Picture::new(planes);
        let mut mail = lock(&self.shared.mail);
        (mail.picture, mail.is_new) = (Some(picture), true);
        Ok(())
    }

    pub fn brightness(&self) -> f64 {
        self.shared.brightness()
    }

    pub fn set_brightness(&self, share: f64) {
        self.shared.brightness_bits.store(share.clamp(0.0, 1.0).to_bits(), Relaxed);
    }

    pub fn status(&self) -> Result<Status, Failure> {
        self.check()?;
        Ok(*lock(&self.shared.status))
    }

    /// Calls `step` in the dark after each refresh, until it gives a result. The first of those
    /// refreshes begins after this call. Jobs run one at a time, in order.
    pub fn between_refreshes<T: Send + 'static>(
        &self,
        mut step: impl FnMut(&mut Chain) -> io::Result<Option<T>> + Send + 'static,
    ) -> Ticket<T> {
        let (sender, result) = channel();
        let job =
            move |chain: &mut Chain| Ok(step(chain)?.map(|outcome| sender.send(outcome)).is_some());
        lock(&self.shared.mail).jobs.push_back(Box::new(job));
        Ticket { result, shared: self.shared.clone() }
    }

    /// Returns once the outputs are off. A thread that is stuck is left behind.
    pub fn stop(&self) {
        self.shared.fail(Failure::Stopped);
        let mut watcher = lock(&self.watcher);
        if let Some(watcher) = watcher.take() {
            let _ = watcher.join();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.stop();
    }
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>, StartError> {
    thread::Builder::new().name(name.into()).spawn(work).map_err(StartError::Bus)
}

/// A row left on by a stalled loop takes many times its share of current.
fn watch(shared: &Shared, ended: &Receiver<()>, kill_switch: &KillSwitch, period: Option<Nanos>) {
    let grace = period.map(|period| (2 * period as u128 / WATCH_TICK.as_nanos()) as u32);
    let (mut seen, mut silent_ticks) = (0, 0);
    while ended.recv_timeout(WATCH_TICK) == Err(RecvTimeoutError::Timeout) {
        let Some(grace) = grace else { continue };
        let heartbeat = shared.heartbeat.load(Relaxed);
        silent_ticks =
            if std::mem::replace(&mut seen, heartbeat) == heartbeat { silent_ticks + 1 } else { 0 };
        if silent_ticks >= grace + TICKS_TO_BLANK {
            kill_switch();
        }
        if silent_ticks >= grace + TICKS_TO_FAIL {
            shared.fail(Failure::Stalled);
            break;
        }
    }
    kill_switch();
}

//! The refresh thread.

use super::{failsafe, realtime, Failure, Job, Options, Shared, StartError, Status};
use crate::chain::Chain;
use crate::plan::{plan, Costs, Plan, Request};
use crate::refresh::{Limiter, Picture, Refresher, Schedule, Tally};
use crate::{lock, Nanos, MILLISECOND, SECOND};
use std::io;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::mpsc::Sender;

/// The span over which the status figures are measured.
const STATUS_WINDOW: Nanos = SECOND;
/// How often the costs are measured before a request is refused, and the pause in between.
const MEASUREMENTS: usize = 4;
const MEASUREMENT_PAUSE: Nanos = 100 * MILLISECOND;

pub fn run(
    mut chain: Chain,
    options: &Options,
    shared: &Shared,
    started: Sender<Result<Plan, StartError>>,
) {
    let guard = chain.bus.is_physical().then(failsafe::Guard::enlist);
    let realtime = guard.is_some() && options.realtime && realtime::take_priority();
    let prepared = (|| {
        if guard.is_some() {
            realtime::drop_timer_slack();
            options.cpu.map_or(Ok(()), realtime::pin_to).map_err(StartError::NoSuchCpu)?;
        }
        measure_and_plan(&mut chain, options.request)
    })();
    let (costs, plan) = match prepared {
        Ok(prepared) => prepared,
        Err(error) => {
            drop(chain);
            let _ = started.send(Err(error));
            return;
        }
    };
    *lock(&shared.status) = Status { realtime, limit: 1.0, ..Status::default() };
    let _ = started.send(Ok(plan.clone()));

    let mut worker = Worker {
        schedule: Schedule::new(plan, chain.wiring.rows),
        window: (chain.bus.now(), Tally::default()),
        refresher: Refresher::new(chain, costs, realtime),
        limiter: options.current_limit_leds.map(Limiter::new),
        picture: None,
        job: None,
        guard,
        shared,
    };
    let failure = match catch_unwind(AssertUnwindSafe(|| worker.refresh_until_stopped())) {
        Ok(result) => result.err().map(|error| Failure::Bus(error.to_string())),
        Err(_) => Some(Failure::Panic),
    };
    // Recovery switches the outputs off first, so it has done that even if it then fails.
    let _ = catch_unwind(AssertUnwindSafe(|| {
        let chain = &mut worker.refresher.chain;
        if failure.is_some() {
            chain.recover()
        } else {
            chain.latch_dark()
        }
    }));
    if let Some(failure) = failure {
        shared.fail(failure);
    }
}

/// A busy moment must not pass for a bad config, after which the service is not restarted.
fn measure_and_plan(chain: &mut Chain, request: Request) -> Result<(Costs, Plan), StartError> {
    let mut left = MEASUREMENTS;
    loop {
        left -= 1;
        let costs = chain.measure_costs().map_err(StartError::Bus)?;
        match plan(&chain.wiring, costs, request) {
            Ok(plan) => return Ok((costs, plan)),
            Err(refusal) if left == 0 => return Err(StartError::Refused(refusal)),
            Err(_) => {
                let deadline = chain.bus.now() + MEASUREMENT_PAUSE;
                chain.bus.sleep_until(deadline);
            }
        }
    }
}

struct Worker<'a> {
    // First, so that it is released first: dropping the bus waits for a signal handler to end.
    guard: Option<failsafe::Guard>,
    refresher: Refresher,
    schedule: Schedule,
    limiter: Option<Limiter>,
    picture: Option<Picture>,
    job: Option<Job>,
    /// When the current status window began, and the totals then.
    window: (Nanos, Tally),
    shared: &'a Shared,
}

impl Worker<'_> {
    fn refresh_until_stopped(&mut self) -> io::Result<()> {
        while !self.shared.stopping.load(Acquire) {
            if let Some(guard) = self.guard.as_ref().filter(|guard| guard.is_halted()) {
                self.refresher.chain.latch_dark()?;
                self.refresher.disturb();
                guard.sit_out();
            }
            self.collect_mail();
            let ceiling = self.ceiling();
            let brightness = self.shared.brightness().min(ceiling);
            self.refresher.refresh(&self.schedule, self.picture.as_ref(), brightness)?;
            self.publish(ceiling);
            if let Some(job) = &mut self.job {
                if job(&mut self.refresher.chain)? {
                    self.job = None;
                }
                self.refresher.disturb();
            }
        }
        Ok(())
    }

    /// Never waits for the lock: its holder may be an ordinary thread that has lost its core.
    fn collect_mail(&mut self) {
        let Ok(mut mail) = self.shared.mail.try_lock() else {
            return;
        };
        if std::mem::take(&mut mail.is_new) {
            // The old picture goes back, so that freeing it is the sender's work.
            std::mem::swap(&mut self.picture, &mut mail.picture);
            self.refresher.disturb();
        }
        if self.job.is_none() {
            self.job = mail.jobs.pop_front();
        }
    }

    fn ceiling(&mut self) -> f64 {
        let demand =
            self.picture.as_ref().map_or(0.0, |picture| picture.load) * self.schedule.plan.duty;
        let now = self.refresher.chain.bus.now();
        self.limiter.as_mut().map_or(1.0, |limiter| limiter.ceiling(demand, now))
    }

    fn publish(&mut self, ceiling: f64) {
        let (now, tally) = (self.refresher.chain.bus.now(), self.refresher.tally);
        self.shared.heartbeat.store(tally.refreshes, Relaxed);
        let Ok(mut status) = self.shared.status.try_lock() else {
            return;
        };
        let (start, earlier) = self.window;
        let span = now - start;
        // During the first window, the figures so far are better than none.
        if span >= STATUS_WINDOW || earlier.refreshes == 0 {
            let rows = self.refresher.chain.wiring.rows as f64;
            status.refresh_hz =
                (tally.refreshes - earlier.refreshes) as f64 * SECOND as f64 / span as f64;
            status.duty = (tally.lit_ns - earlier.lit_ns) as f64 / span as f64 / rows;
        }
        if span >= STATUS_WINDOW {
            self.window = (now, tally);
        }
        (status.tally, status.limit) = (tally, ceiling);
    }
}

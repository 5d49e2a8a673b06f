//! Keeps the average LED current under a limit by scaling OE time.

use crate::{Nanos, SECOND};

/// Longer than a blink, so that blinking content keeps one brightness.
const HOLD: Nanos = 3 * SECOND / 2;
const DOUBLING_TIME: f64 = SECOND as f64;
/// Room for pulses that run late before they are repaid.
const HEADROOM: f64 = 0.98;

/// Dims at once, and brightens slowly and only after a pause: otherwise the picture would pump.
pub struct Limiter {
    /// The limit, in LEDs that are on all the time.
    leds: f64,
    ceiling: f64,
    held_until: Nanos,
    last: Nanos,
}

impl Limiter {
    pub fn new(leds: f64) -> Self {
        Self { leds: leds * HEADROOM, ceiling: 1.0, held_until: 0, last: 0 }
    }

    /// The highest brightness allowed now, when full brightness would take `demand` LEDs.
    pub fn ceiling(&mut self, demand: f64, now: Nanos) -> f64 {
        let allowed = (self.leds / demand).min(1.0);
        if now >= self.held_until {
            let doublings = (now - self.last) as f64 / DOUBLING_TIME;
            self.ceiling *= doublings.min(1.0).exp2();
        }
        // Coming near the limit renews the pause, too.
        if allowed < 1.0 && allowed <= self.ceiling * 1.1 {
            self.held_until = now + HOLD;
        }
        self.last = now;
        self.ceiling = self.ceiling.min(allowed);
        self.ceiling
    }
}

//! Decides which measurements to make, and what may be concluded from them.
//!
//! Each group of LEDs is read twice. If either read shows anything amiss, it is read twice more
//! with output 0 off, which settles the read-out offset even when that LED comes and goes.

use super::measure::{Measurement, Reading};
use crate::chain::{Chain, Family, Wiring};
use std::io;

/// A row address and an output.
pub type Position = (usize, usize);

#[derive(Clone, Debug, PartialEq)]
pub enum LedResult {
    /// The chips cannot test LEDs, or the chain failed its own test.
    NotTried,
    NoSingleClocks,
    /// These chips gave back what had been shifted in.
    NotDetecting(Vec<usize>),
    /// The chips measure, but follow the other family's rules.
    OtherFamily,
    /// The read-outs were damaged or contradict each other.
    Unreliable,
    /// The reads disagreed about the `unstable` LEDs.
    Tested {
        faults: Vec<Position>,
        unstable: Vec<Position>,
        late_readout: bool,
    },
}

/// LEDs that are lit and measured together.
struct Group {
    row: usize,
    outputs: Vec<usize>,
    readings: Vec<Reading>,
}

pub struct LedTest {
    family: Family,
    wiring: Wiring,
    groups: Vec<Group>,
    current: usize,
}

impl LedTest {
    pub fn new(wiring: &Wiring, family: Family, fitted: &[bool], most_lit: usize) -> Self {
        let chip = wiring.chip.outputs;
        let size = if most_lit >= chip { most_lit / chip * chip } else { most_lit.max(1) };
        let mut groups = Vec::new();
        for (row, fitted) in fitted.chunks(wiring.outputs).enumerate() {
            let outputs: Vec<usize> = (0..fitted.len()).filter(|&output| fitted[output]).collect();
            let group =
                |outputs: &[usize]| Group { row, outputs: outputs.to_vec(), readings: Vec::new() };
            groups.extend(outputs.chunks(size).map(group));
        }
        Self { family, wiring: wiring.clone(), groups, current: 0 }
    }

    pub fn step(&mut self, chain: &mut Chain) -> io::Result<Option<LedResult>> {
        let Some(group) = self.groups.get_mut(self.current) else {
            return self.conclude(chain).map(Some);
        };
        let taken = group.readings.len();
        let measurement = Measurement {
            family: self.family,
            row: group.row,
            pattern: &pattern(&self.wiring, group.lit_in(taken)),
            during_key: None,
            filler: taken % 2 == 0,
        };
        let reading = measurement.take(chain)?;
        if !reading.is_whole() {
            return Ok(Some(LedResult::Unreliable));
        }
        group.readings.push(reading);

        if taken == 3 {
            let chips = group.chips_not_detecting(&self.wiring);
            if !chips.is_empty() {
                return Ok(Some(LedResult::NotDetecting(chips)));
            }
        }
        if taken == 3 || (taken == 1 && group.all_good()) {
            self.current += 1;
        }
        Ok(None)
    }

    fn conclude(&self, chain: &mut Chain) -> io::Result<LedResult> {
        let late = self.groups[0].is_late();
        if self.groups.iter().any(|group| group.is_late() != late) {
            return Ok(LedResult::Unreliable);
        }
        let (mut faults, mut unstable, mut mixed) = (Vec::new(), Vec::new(), None);
        for group in &self.groups {
            let before = faults.len();
            for &output in &group.outputs {
                match group.verdict(output, late) {
                    Some(true) => {}
                    Some(false) => faults.push((group.row, output)),
                    None => unstable.push((group.row, output)),
                }
            }
            if (1..group.outputs.len()).contains(&(faults.len() - before)) {
                mixed = Some(group);
            }
        }
        if let (Family::Ti, Some(group)) = (self.family, mixed) {
            if self.key_latches(chain, group, late)? {
                return Ok(LedResult::OtherFamily);
            }
        }
        Ok(LedResult::Tested { faults, unstable, late_readout: late })
    }

    /// TI parts ignore the entry key's LE pulse. A chip that obeys it has tested a shifted
    /// pattern, so its "faults" are outputs that were off.
    fn key_latches(&self, chain: &mut Chain, group: &Group, late: bool) -> io::Result<bool> {
        let lit = pattern(&self.wiring, &group.outputs);
        let measurement = Measurement {
            family: Family::Ti,
            row: group.row,
            pattern: &pattern(&self.wiring, &[]),
            during_key: Some(&lit),
            filler: false,
        };
        let reading = measurement.take(chain)?;
        Ok(group.outputs.iter().any(|&output| reading.is_good(output, late)))
    }
}

impl Group {
    fn lit_in(&self, reading: usize) -> &[usize] {
        match self.outputs[..] {
            // The first chip must keep one output on, or it may fall asleep.
            [0, next, ..] if reading >= 2 && next < 8 => &self.outputs[1..],
            _ => &self.outputs,
        }
    }

    /// Judged by the last two reads, which began with opposite bits.
    fn is_late(&self) -> bool {
        !self.readings.iter().rev().take(2).all(Reading::echoes_first_bit)
    }

    /// Whether the LED is good, if every read that lit it agrees.
    fn verdict(&self, output: usize, late: bool) -> Option<bool> {
        let lit = |(index, _): &(usize, &Reading)| output >= self.lit_in(*index)[0];
        let mut reads = self
            .readings
            .iter()
            .enumerate()
            .filter(lit)
            .map(|(_, read)| read.is_good(output, late));
        let first = reads.next()?;
        reads.all(|good| good == first).then_some(first)
    }

    fn all_good(&self) -> bool {
        let late = self.is_late();
        self.outputs.iter().all(|&output| self.verdict(output, late) == Some(true))
    }

    /// Half the bits are enough: the measuring clocks shift a few others into such a chip.
    fn chips_not_detecting(&self, wiring: &Wiring) -> Vec<usize> {
        let (late, width) = (self.is_late(), wiring.chip.outputs);
        let follows = |&output: &usize| {
            self.readings.iter().all(|read| read.is_good(output, late) == read.filler)
        };
        (0..wiring.outputs / width)
            .filter(|chip| 2 * (chip * width..(chip + 1) * width).filter(follows).count() >= width)
            .collect()
    }
}

fn pattern(wiring: &Wiring, lit: &[usize]) -> Vec<u8> {
    let mut bytes = vec![0; wiring.bytes()];
    for output in lit {
        bytes[(wiring.outputs - 1 - output) / 8] |= 1 << (output % 8);
    }
    bytes
}

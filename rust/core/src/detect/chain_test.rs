//! Measures the chain by how many clocks a marker takes to come out of SDO. Nothing is latched.

use super::bit;
use crate::chain::Chain;
use std::hash::{BuildHasher, RandomState};
use std::io;

/// How far past twice the expected length the marker is looked for.
const SEARCH_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChainResult {
    /// The length in outputs.
    Measured(usize),
    /// SDO stayed at one level.
    Stuck { high: bool },
    /// SDO moved, but did not repeat what was sent.
    Garbled,
}

/// One quick look at the expected length; failing that, two searches that must agree.
#[derive(Default)]
pub struct ChainTest {
    looked: bool,
    first_search: Option<ChainResult>,
}

impl ChainTest {
    pub fn step(&mut self, chain: &mut Chain) -> io::Result<Option<ChainResult>> {
        let bytes = chain.wiring.bytes();
        if !std::mem::replace(&mut self.looked, true) {
            let result = send_marker(chain, bytes)?;
            return Ok((result == ChainResult::Measured(chain.wiring.outputs)).then_some(result));
        }
        let second = send_marker(chain, 2 * bytes + SEARCH_BYTES)?;
        Ok(self.first_search.replace(second).map(|first| match (first, second) {
            _ if first == second => second,
            // Past a break, the chips first give up what they still held.
            (ChainResult::Garbled, ChainResult::Stuck { .. }) => second,
            _ => ChainResult::Garbled,
        }))
    }
}

fn send_marker(chain: &mut Chain, following_bytes: usize) -> io::Result<ChainResult> {
    // New each time: neither a picture nor an earlier marker still in the chain can pass for it.
    let marker = RandomState::new().hash_one(());
    let mut tx = marker.to_be_bytes().to_vec();
    tx.resize(tx.len() + following_bytes, if chain.wiring.data_active_low { 0xff } else { 0 });
    let rx = chain.exchange(&tx)?;

    let mut window = 0u64;
    for index in 0..rx.len() * 8 {
        window = (window << 1) | u64::from(bit(&rx, index));
        // Some panels buffer their data through an inverter.
        if index >= 63 && (window == marker || window == !marker) {
            return Ok(ChainResult::Measured(index - 63));
        }
    }
    Ok(match rx[0] {
        level @ (0 | 0xff) if rx.iter().all(|&byte| byte == level) => {
            ChainResult::Stuck { high: level != 0 }
        }
        _ => ChainResult::Garbled,
    })
}

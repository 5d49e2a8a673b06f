//! Turns a picture into bit-planes, in the order in which they go on the wire.
//!
//! A table lookup gives each LED's code already spread over sixteen lanes, one for each plane.
//! Eight LEDs then make one byte of every plane, and a transposition puts the planes apart.

mod curve;
#[cfg(test)]
mod tests;
mod vector;

pub use curve::{lightness, Curve};
use vector::{transpose, Bytes, Lanes, Native};

pub const MAX_BITS: usize = 16;
const BLOCK_BYTES: usize = 16;
const BLOCK_OUTPUTS: usize = BLOCK_BYTES * 8;

/// Which pixel each output shows.
#[derive(Clone, Debug)]
pub struct Layout {
    pub pixels: usize,
    pub mono: bool,
    pub rows: usize,
    /// The chain's length, a multiple of 8.
    pub outputs: usize,
    /// At `row * outputs + output`: `pixel * 3 + channel`, or `None` where there is no LED.
    pub table: Vec<Option<u32>>,
}

/// One picture as the chips take it.
#[derive(Clone, Debug, PartialEq)]
pub struct Planes {
    bits: usize,
    rows: usize,
    /// The length of one plane of one row.
    bytes: usize,
    dark_byte: u8,
    data: Vec<u8>,
}

impl Planes {
    pub fn bits(&self) -> usize {
        self.bits
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The bytes to send. Plane 0 is the least significant; output 0 is the last bit.
    pub fn plane(&self, row: usize, plane: usize) -> &[u8] {
        let stride = self.bytes.next_multiple_of(BLOCK_BYTES);
        &self.data[(row * self.bits + plane) * stride..][..self.bytes]
    }

    pub fn lit_outputs(&self, row: usize, plane: usize) -> u32 {
        let bytes = self.plane(row, plane).iter();
        bytes.map(|byte| (byte ^ self.dark_byte).count_ones()).sum()
    }
}

/// 128 outputs in sending order.
struct Block {
    /// Where each finds its value: in a grey picture, and in an RGB one.
    sources: [[u32; BLOCK_OUTPUTS]; 2],
    /// Where each one's colour starts in [`Packer::spread`].
    colours: [u16; BLOCK_OUTPUTS],
    fitted: Bytes,
}

pub struct Packer {
    pixels: usize,
    mono: bool,
    bits: usize,
    rows: usize,
    bytes: usize,
    dark_byte: u8,
    blocks: Vec<Block>,
    /// At `channel * 256 + value`: lane `n` is bit `n` of the code.
    spread: Box<[Bytes; 3 * 256]>,
    tinted: bool,
}

impl Packer {
    /// # Panics
    /// If the layout contradicts itself, or `bits` is not 1 to 16.
    pub fn new(
        layout: &Layout,
        bits: usize,
        curve: Curve,
        white_balance: [f64; 3],
        active_low: bool,
    ) -> Self {
        assert!((1..=MAX_BITS).contains(&bits));
        assert!(layout.pixels > 0 && layout.outputs > 0 && layout.outputs % 8 == 0);
        assert_eq!(layout.table.len(), layout.rows * layout.outputs);
        // The unchecked reads in `pack_with` rest on this.
        let mut sources = layout.table.iter().flatten();
        assert!(sources.all(|&source| (source as usize) < layout.pixels * 3));

        let gains = if layout.mono { [1.0; 3] } else { white_balance };
        let spread = Box::new(std::array::from_fn(|n| {
            let code = curve.code(n as u8, gains[n / 256], bits);
            Bytes(std::array::from_fn(|plane| ((code >> plane) & 1) as u8))
        }));
        let rows = layout.table.chunks(layout.outputs);
        Self {
            pixels: layout.pixels,
            mono: layout.mono,
            bits,
            rows: layout.rows,
            bytes: layout.outputs / 8,
            dark_byte: if active_low { 0xff } else { 0 },
            blocks: rows.flat_map(|row| row.rchunks(BLOCK_OUTPUTS)).map(Block::new).collect(),
            spread,
            tinted: gains.iter().any(|&gain| gain != gains[0]),
        }
    }

    /// Packs one byte a pixel (grey) or three (RGB), in reading order.
    ///
    /// # Panics
    /// If `picture` has another length.
    pub fn pack(&self, picture: &[u8]) -> Planes {
        self.pack_as::<Native>(picture)
    }

    fn pack_as<V: Lanes>(&self, picture: &[u8]) -> Planes {
        if self.mono && picture.len() == self.pixels * 3 {
            let grey: Vec<u8> = picture.chunks_exact(3).map(luma).collect();
            self.pack_with::<V, false>(&grey)
        } else if self.tinted {
            self.pack_with::<V, true>(picture)
        } else {
            self.pack_with::<V, false>(picture)
        }
    }

    fn pack_with<V: Lanes, const TINTED: bool>(&self, picture: &[u8]) -> Planes {
        let rgb = picture.len() == self.pixels * 3;
        assert!(rgb || picture.len() == self.pixels, "wrong picture size");
        let stride = self.bytes.next_multiple_of(BLOCK_BYTES);
        let mut data = vec![0; self.rows * self.bits * stride];
        let invert = V::load(&Bytes([self.dark_byte; 16]));
        let zero = V::load(&Bytes::default());

        let rows = data.chunks_exact_mut(self.bits * stride);
        for (row, blocks) in rows.zip(self.blocks.chunks_exact(stride / BLOCK_BYTES)) {
            for (index, block) in blocks.iter().enumerate() {
                let sources = &block.sources[usize::from(rgb)];
                let mut bytes = [zero; BLOCK_BYTES];
                for (byte, lanes) in bytes.iter_mut().enumerate() {
                    for bit in 0..8 {
                        let n = byte * 8 + bit;
                        let colour = if TINTED { usize::from(block.colours[n]) } else { 0 };
                        // SAFETY: `new` checked that every source lies within a picture of
                        // `pixels`, and the length was checked above. `colour` is 0, 256 or 512.
                        let bits = unsafe {
                            let value = *picture.get_unchecked(sources[n] as usize);
                            self.spread.get_unchecked(colour + usize::from(value))
                        };
                        *lanes = lanes.push(V::load(bits));
                    }
                }
                let fitted = V::load(&block.fitted);
                for (plane, lanes) in transpose(bytes).iter().enumerate().take(self.bits) {
                    let start = plane * stride + index * BLOCK_BYTES;
                    let packed = lanes.and_xor(fitted, invert).store();
                    row[start..start + BLOCK_BYTES].copy_from_slice(&packed.0);
                }
            }
        }
        Planes {
            bits: self.bits,
            rows: self.rows,
            bytes: self.bytes,
            dark_byte: self.dark_byte,
            data,
        }
    }
}

impl Block {
    fn new(outputs: &[Option<u32>]) -> Self {
        let mut block = Self {
            sources: [[0; BLOCK_OUTPUTS]; 2],
            colours: [0; BLOCK_OUTPUTS],
            fitted: Bytes::default(),
        };
        for (n, source) in outputs.iter().rev().enumerate() {
            if let Some(source) = *source {
                block.sources[0][n] = source / 3;
                block.sources[1][n] = source;
                block.colours[n] = (source % 3) as u16 * 256;
                block.fitted.0[n / 8] |= 0x80 >> (n % 8);
            }
        }
        block
    }
}

/// The ITU-R 601 weights, rounded as Pillow does, so an image and its array give the same light.
fn luma(rgb: &[u8]) -> u8 {
    let [r, g, b] = [rgb[0], rgb[1], rgb[2]].map(u32::from);
    ((r * 19595 + g * 38470 + b * 7471 + 0x8000) >> 16) as u8
}
